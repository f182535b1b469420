export interface Account {
  /** Negative for what has left. */
  add(bytes: number): void;
  close(): void;
}

interface Holder {
  bytes: number;
  shed(): void;
}

/** Memory that several queues share. One that passes its own limit must shed, and past the common limit the fullest. */
export class Budget {
  readonly #eachBytes: number;
  readonly #allBytes: number;
  readonly #holders = new Set<Holder>();
  #bytes = 0;

  constructor(eachBytes: number, allBytes: number) {
    this.#eachBytes = eachBytes;
    this.#allBytes = allBytes;
  }

  get bytes(): number {
    return this.#bytes;
  }

  /** `shed` must let go of all that was added. The account is back at zero when it is called. */
  open(shed: () => void): Account {
    const holder = { bytes: 0, shed };
    this.#holders.add(holder);
    return {
      add: (bytes) => {
        if (!this.#holders.has(holder)) return;
        holder.bytes += bytes;
        this.#bytes += bytes;
        if (holder.bytes > this.#eachBytes) this.#shed(holder);
        while (this.#bytes > this.#allBytes)
          this.#shed([...this.#holders].reduce((a, b) => (b.bytes > a.bytes ? b : a)));
      },
      close: () => {
        if (this.#holders.delete(holder)) this.#bytes -= holder.bytes;
      },
    };
  }

  #shed(holder: Holder): void {
    this.#bytes -= holder.bytes;
    holder.bytes = 0;
    holder.shed();
  }
}
