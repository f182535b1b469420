import { type AddressSpace, EventNotifierFlags, NodeClass, type NodeId, type UAObject } from 'node-opcua';
import { takeTurn } from '../../../libs/core/helpers/turns.ts';
import type { Generation } from '../../../libs/plant/generations/generation.ts';
import { notifiersOf } from './event-fields.ts';

interface Link {
  readonly parent: NodeId;
  readonly child: NodeId;
}

/** Makes notifiers of the namespaces, areas and devices that have alarms, with HasNotifier down from the Server. */
export class Notifiers {
  readonly #space: AddressSpace;
  #links = new Map<string, Link>();

  constructor(space: AddressSpace) {
    this.#space = space;
  }

  async apply({ plant, namespaces }: Generation): Promise<void> {
    const { defined = [], passedFrom = [] } = plant.alarms ?? {};
    const alarmed = new Set([...defined.map(({ device }) => device), ...passedFrom]);
    const indexes = new Map(namespaces.map(({ name, index }) => [name, index]));
    const links = new Map<string, Link>();
    for (const { name, area, namespace } of plant.devices) {
      const chain = alarmed.has(name) ? notifiersOf({ device: name, area }, indexes.get(namespace) ?? 0) : [];
      for (const [at, child] of chain.entries()) {
        const parent = chain[at - 1];
        if (parent !== undefined) links.set(`${parent}\n${child}`, { parent, child });
      }
    }
    for (const [key, link] of this.#links) if (!links.has(key)) this.#unlink(link);
    for (const [key, link] of links) {
      if (!this.#links.has(key)) this.#link(link);
      await takeTurn();
    }
    this.#links = links;
  }

  #link({ parent, child }: Link): void {
    const node = this.#object(child);
    node?.setEventNotifier(node.eventNotifier | EventNotifierFlags.SubscribeToEvents);
    node?.addReference({ referenceType: 'HasNotifier', isForward: false, nodeId: parent });
  }

  /** It stays open to subscriptions, which then see alarms that a later generation brings back. */
  #unlink({ parent, child }: Link): void {
    if (this.#object(parent) === undefined) return;
    this.#object(child)?.removeReference({ referenceType: 'HasNotifier', isForward: false, nodeId: parent });
  }

  #object(nodeId: NodeId): UAObject | undefined {
    const node = this.#space.findNode(nodeId);
    return node?.nodeClass === NodeClass.Object ? (node as UAObject) : undefined;
  }
}
