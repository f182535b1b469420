/** A site that dials again may be refused for some seconds, while its own dead connection still counts as heard. */
const suspectAfterMs = 15_000;
/** A gateway that is refused dials every second or two. */
const goneAfterMs = 10_000;

/** The sites for which a second gateway keeps dialling. */
export class Copies {
  readonly #refused = new Map<string, { first: number; last: number; from: string | undefined }>();

  refused(site: string, from: string | undefined, now = performance.now()): void {
    const before = this.#refused.get(site);
    const first = before !== undefined && now - before.last < goneAfterMs ? before.first : now;
    this.#refused.set(site, { first, last: now, from });
  }

  warning(now = performance.now()): string | undefined {
    const named: string[] = [];
    for (const [site, { first, last, from }] of this.#refused) {
      if (now - last >= goneAfterMs) this.#refused.delete(site);
      else if (last - first >= suspectAfterMs) named.push(`${site} (refused from ${from})`);
    }
    if (named.length === 0) return undefined;
    return `two gateways claim to be one site: ${named.join(', ')}. Run "tagbridge leave" at the copy`;
  }
}
