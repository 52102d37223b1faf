/** Why a stream is not served. The message goes to the caller, and never holds a token. */
export class StreamError extends Error {
  readonly status: 400 | 401 | 403 | 404 | 405 | 426 | 429 | 503;

  constructor(status: StreamError['status'], message: string) {
    super(message);
    this.name = 'StreamError';
    this.status = status;
  }
}
