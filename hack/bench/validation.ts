/** With as many as the other cases use, the largest bodies would mostly measure their queue. */
export const postConnections = 4;

/** An order of just under `bytes` bytes that matches `configs/sluice-validation.yaml`. */
export function orderOfSize(bytes: number): string {
  const items: string[] = [];
  for (let size = 0; size < bytes - 200; size += items.at(-1)!.length + 1) {
    const id = items.length;
    items.push(JSON.stringify({ sku: `A-${id}`, quantity: 1 + (id % 9), price: 19.5, note: 'Gift wrap' }));
  }
  return `{"customer":"acme","items":[${items.join()}]}`;
}

/** A proxy that stopped reading early would look fast, so the one fault is in the last item. */
export async function requireValidation(url: string, bytes: number): Promise<void> {
  const order = orderOfSize(bytes);
  const post = async (body: string): Promise<number> =>
    (await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body })).status;
  if ((await post(order)) !== 200 || (await post(order.replace(/"Gift wrap"\}\]\}$/, '0}]}'))) !== 400) {
    throw new Error(`sluice did not validate a body of ${bytes} bytes.`);
  }
}
