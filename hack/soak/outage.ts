/** When a part was away, so that a request can tell whether it had a right to fail. */
export class Outage {
  #endedAt = -Infinity;

  begin(): void {
    this.#endedAt = Infinity;
  }

  end(): void {
    this.#endedAt = performance.now();
  }

  touched(startedAt: number): boolean {
    return this.#endedAt >= startedAt;
  }
}
