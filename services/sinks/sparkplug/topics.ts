// The topics of one edge node. The names of plants and devices hold no `/`, so each is one level.
import { escapeLevels } from '../broker/escape.ts';

interface Ids {
  readonly group: string;
  readonly node?: string | undefined;
}

const namespace = 'spBv1.0';

export const nodeIdOf = ({ node }: Ids, plant: string): string => node ?? escapeLevels(plant);

export const stateTopic = (host: string): string => `${namespace}/STATE/${host}`;

export class Topics {
  readonly #group: string;
  readonly #node: string;

  constructor(ids: Ids, plant: string) {
    this.#group = ids.group;
    this.#node = nodeIdOf(ids, plant);
  }

  node(type: string): string {
    return `${namespace}/${this.#group}/${type}/${this.#node}`;
  }

  device(type: string, name: string): string {
    return `${this.node(type)}/${escapeLevels(name)}`;
  }

  /** The name of the device that a DCMD's topic is for. Undefined if no device could have that topic. */
  commanded(topic: string): string | undefined {
    try {
      const name = decodeURIComponent(topic.slice(topic.lastIndexOf('/') + 1));
      return !name.includes('/') && this.device('DCMD', name) === topic ? name : undefined;
    } catch {
      return undefined;
    }
  }
}
