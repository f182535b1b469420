// Turns the journal's deliveries into scans, numbers them, and knows whose value the target is still owed. No I/O.
import { Status, type StatusCode } from '../../core/values/status.ts';
import type { Changes, Delivery, Entry, Gap } from '../../data/journal/delivery.ts';
import type { Change, Item, Scan } from './api.ts';
import type { Selection, Slot } from './selection.ts';

/** The tags whose value the target does not have. Restated entries pass for these alone. */
interface Debt {
  /** Absent for all. */
  readonly tags?: readonly string[] | undefined;
  /** The time of the marker that caused it. A change that is no later does not pay it. */
  readonly afterMs: number;
}

export interface Silence {
  readonly timeMs: number;
  readonly status: StatusCode;
}

/** What a cursor holds of one device. */
export interface Account {
  /** The last number used. The one after it is kept for a silence, which a replay need not repeat. */
  readonly counter: number;
  readonly debt?: Debt | undefined;
  /** Until the device's next delivery. */
  readonly silence?: Silence | undefined;
}

export type Accounts = readonly (readonly [device: string, account: Account])[];

const numbersPerMs = 1000;
/** Leaves room to count on within the safe integers, whatever a clock says. */
const latestMs = 8e12;
/** For a counter that is ahead of the time: what a gap hides may have been sent before a crash, under higher numbers. */
const numbersPerGap = 10_000_000;

const numberAt = (timeMs: number): number => Math.min(Math.floor(timeMs), latestMs) * numbersPerMs;

/** Counts the scans of every sink, so that no slot need ever be cleared. */
let scanCount = 0;

/**
 * A device's numbers follow from the journal alone, whatever is selected, so a replay repeats them. They keep up with
 * the time, so that they also rise past those of a cursor that was lost.
 */
export class Ledger {
  readonly #startMs: number;
  readonly #opening: Account;
  #accounts = new Map<string, Account>();

  constructor(startMs: number) {
    this.#startMs = startMs;
    this.#opening = { counter: Math.max(0, numberAt(startMs)) };
  }

  get accounts(): Accounts {
    return [...this.#accounts];
  }

  resume(accounts: Accounts): void {
    this.#accounts = new Map(accounts);
  }

  of(device: string): Account {
    return this.#accounts.get(device) ?? this.#opening;
  }

  /** Lets the next restatement pass for these tags, or for all. */
  owe(device: string, names?: readonly string[]): void {
    const account = this.of(device);
    const before = account.debt ? account.debt.tags : [];
    const tags = names && before && [...new Set([...before, ...names])];
    this.#accounts.set(device, { ...account, debt: { tags, afterMs: account.debt?.afterMs ?? 0 } });
  }

  fallSilent(device: string, silence: Silence): void {
    this.#accounts.set(device, { ...this.of(device), silence, debt: { afterMs: silence.timeMs } });
  }

  /** The same each time that it is asked for. */
  tellSilence(device: string, selection: Selection, into: Item[]): void {
    const { counter, silence } = this.of(device);
    if (silence !== undefined) mark(device, selection, silence, counter + 1, into);
  }

  /** False, with nothing done, if the delivery has a tag that the selection has no slot for. */
  take(delivery: Delivery, selection: Selection, into: Item[]): boolean {
    if (delivery.kind === 'gap') this.#takeGap(delivery, selection, into);
    return delivery.kind !== 'changes' || this.#takeChanges(delivery, selection, into);
  }

  #takeGap({ device, reason, fromMs, toMs }: Gap, selection: Selection, into: Item[]): void {
    const account = this.of(device);
    // What follows may have been sent before a crash, when there was no gap yet. This leaves it its numbers.
    const justBefore = numberAt(toMs) - 2;
    const counter = justBefore > account.counter + 1 ? justBefore : account.counter + numbersPerGap;
    const isLost = reason === 'owner lost';
    const status = isLost ? Status.BadNoCommunication : Status.BadDataLost;
    // The journal dates a first gap at the start of the pod's run, which may be long before that of the sink.
    const isFirst = account.counter === this.#opening.counter;
    const timeMs = isFirst ? Math.max(fromMs, Math.min(this.#startMs, toMs - 1)) : fromMs;
    if (!isLost || account.silence === undefined) mark(device, selection, { timeMs, status }, counter, into);
    this.#accounts.set(device, { counter, debt: { afterMs: timeMs } });
  }

  #takeChanges({ device, entries, restated }: Changes, selection: Selection, into: Item[]): boolean {
    const account = this.of(device);
    const first = Math.max(account.counter + 2, numberAt(entries[0]?.receivedMs ?? 0));
    const slots = selection.slotsOf(device);
    let { debt } = account;
    if (slots !== undefined && (!restated || debt !== undefined)) {
      const scans = split(entries, slots, first);
      if (scans === undefined) return false;
      const owed = debt && new Set(debt.tags ?? selection.tagsOf(device).map(({ name }) => name));
      for (const all of scans) {
        const changes = restated ? all.filter(({ tag }) => owed?.delete(tag.name)) : all;
        if (changes.length > 0) into.push({ kind: 'scan', device, cause: restated ? 'restated' : 'changed', changes });
        if (debt === undefined || restated) continue;
        for (const { tag, receivedMs } of changes) if (receivedMs > debt.afterMs) owed?.delete(tag.name);
      }
      const tags = [...(owed ?? [])].filter((name) => slots.get(name)?.tag?.config !== undefined);
      debt = debt && tags.length > 0 ? { ...debt, tags } : undefined;
    }
    this.#accounts.set(device, { counter: first + entries.length, debt });
    return true;
  }
}

/** A scan ends where any tag comes again, selected or not. Its changes share one number. */
function split(entries: readonly Entry[], slots: ReadonlyMap<string, Slot>, first: number): Change[][] | undefined {
  let changes: Change[] = [];
  const scans = [changes];
  let sequence = first;
  let scan = ++scanCount;
  let before: Slot | undefined;
  for (const { tag: name, value, status, sourceMs, receivedMs } of entries) {
    const slot: Slot | undefined = before?.next?.name === name ? before.next : slots.get(name);
    if (slot === undefined) return undefined;
    if (before !== undefined) before.next = slot;
    before = slot;
    if (slot.scan === scan) {
      scan = ++scanCount;
      sequence++;
      changes = [];
      scans.push(changes);
    }
    slot.scan = scan;
    if (slot.tag !== undefined) changes.push({ tag: slot.tag, value, status, timeMs: sourceMs, receivedMs, sequence });
  }
  return scans;
}

function mark(device: string, selection: Selection, { timeMs, status }: Silence, sequence: number, into: Item[]): void {
  const changes = selection
    .tagsOf(device)
    .map((tag): Change => ({ tag, value: null, status, timeMs, receivedMs: timeMs, sequence }));
  if (changes.length > 0) into.push({ kind: 'scan', device, cause: 'gap', changes } satisfies Scan);
}
