/** Only the keys that differ, as the plant file names them. A key on one side alone was added or taken away. */
export interface KeyChanges {
  readonly before: Readonly<Record<string, unknown>>;
  readonly after: Readonly<Record<string, unknown>>;
}

export interface Change extends KeyChanges {
  readonly name: string;
  readonly change: 'added' | 'changed' | 'removed';
}

export interface DeviceChange extends Change {
  readonly group: string;
  /** The templates behind a change of its tags: those it uses that were edited, and those it took up or dropped. */
  readonly templates: readonly string[];
  readonly tags: readonly Change[];
  /** Absent when none changes. */
  readonly alarms?: readonly Change[] | undefined;
  readonly scripts?: readonly Change[] | undefined;
  /** Whether the tags that it keeps come in another order. */
  readonly reordered: boolean;
}

/** NodeIds that clients may have stored, and that the new plant does not have. */
export interface NodeIdWarning {
  readonly device: string;
  /** The namespace that they vanish from. */
  readonly namespace: string;
  /** The device is removed, it moves to another namespace, or some of its tags are removed. */
  readonly cause: 'device' | 'namespace' | 'tags';
  /** The tag paths, which are the NodeIds' strings. */
  readonly paths: readonly string[];
  readonly message: string;
}

export interface PlantDiff {
  /** The plant's name and its `opcua` keys. */
  readonly plant: KeyChanges;
  readonly templates: readonly Pick<Change, 'name' | 'change'>[];
  readonly groups: readonly Change[];
  readonly devices: readonly DeviceChange[];
  readonly warnings: readonly NodeIdWarning[];
}
