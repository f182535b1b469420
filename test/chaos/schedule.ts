// Which fault strikes what, and when within its spell. It follows from the seed alone.

/** One kind of fault, and what it may strike. */
export interface Card {
  kind: string;
  targets: string[];
  /** Whether promise 7 holds under it. */
  sheltered?: boolean;
  /** What is busy meanwhile, if not the target. Two faults never use one thing at once. */
  uses?: (target: string) => string;
  /** How long that is then left alone. */
  restMs?: number;
  /** It costs so much CPU that a spell has it only once. */
  once?: boolean;
  /** It is over within 3 s. */
  brief?: boolean;
}

export interface PlannedFault {
  atMs: number;
  forMs: number;
  kind: string;
  target: string;
  uses: string;
  /** One of several of its card, which is left out if the one before it has overrun. */
  spare?: boolean;
  /** From 0 up to 1, for a fault that has variants. */
  variant: number;
}

/** Numbers from 0 up to 1, the same for the same seed. */
export function seeded(seed: number) {
  let state = BigInt(seed);
  function random() {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    return Number(state >> 32n) / 2 ** 32;
  }
  random();
  return random;
}

export const linkCards = (devices: string[]): Card[] =>
  ['silence', 'reset', 'drop replies'].map((kind) => ({ kind, targets: devices, restMs: 4000 }));

export const brokerCard: Card = { kind: 'cut off', targets: ['broker'], sheltered: true, restMs: 6000 };

export const greedyCards = (facades: string[], drivers: string[]): Card[] => {
  const common = { sheltered: true, uses: (target) => `${target} clients` };
  return [
    { ...common, kind: 'stalled client', targets: facades, restMs: 8000 },
    { ...common, kind: 'huge batch', targets: drivers, brief: true, restMs: 2500 },
  ];
};

/** Each spell is followed by a recovery, in which nothing strikes. */
const shortestSpellMs = 30_000;

/**
 * A spell has every card, in shuffled order and about `paceMs` apart. While the next has to wait for its target, others
 * strike again. So faults overlap, and they last from well under a lease to well over.
 */
export function planSpell(random: () => number, deck: Card[], paceMs: number): PlannedFault[] {
  const between = (least: number, most: number) => Math.round(least + random() * (most - least));
  const shuffled = <T>(list: T[]) =>
    list
      .map((item) => ({ item, rank: random() }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  const plan: PlannedFault[] = [];
  const freeAt = new Map<string, number>();
  const due = new Set(shuffled(deck));
  // A costly fault may come at any time of the spell, and not only among the first.
  const notBefore = new Map(deck.map((card) => [card, card.once ? between(0, 0.7 * shortestSpellMs) : 0]));
  for (let atMs = 0; due.size > 0 || atMs < shortestSpellMs; atMs += between(paceMs / 2, 1.5 * paceMs)) {
    const ripe = [...due].filter((card) => notBefore.get(card) <= atMs);
    const choices = [...ripe, ...shuffled(deck.filter(({ once }) => !once))].flatMap((card) =>
      shuffled(card.targets).map((target) => ({ card, target, uses: card.uses?.(target) ?? target })),
    );
    const { card, target, uses } = choices.find(({ uses }) => !(freeAt.get(uses) > atMs)) ?? {};
    if (card === undefined) continue;
    const forMs = card.brief || random() < 0.25 ? between(500, 3000) : between(4000, 9000);
    plan.push({ atMs, forMs, kind: card.kind, target, uses, spare: !due.delete(card), variant: random() });
    freeAt.set(uses, atMs + forMs + (card.restMs ?? 1000));
  }
  return plan;
}

/** Rounds without end: a spell under which promise 7 holds, and one of all faults. Every fifth ends by killing all. */
export function* planSpells(seed: number, deck: Card[], paceMs: number): Generator<PlannedFault[]> {
  const random = seeded(seed);
  for (let round = 1; ; round++) {
    yield planSpell(
      random,
      deck.filter(({ sheltered }) => sheltered),
      paceMs,
    );
    yield planSpell(random, deck, paceMs);
    if (round % 5 > 0) continue;
    yield [{ atMs: 0, forMs: 1000, kind: 'kill', target: 'everything', uses: 'everything', variant: 0 }];
  }
}
