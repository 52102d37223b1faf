import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { Channel } from '../../../http/messaging.ts';

export function openChannel<Message>(name: string, receive: (message: Message) => void): Channel<Message> {
  const channel = new BroadcastChannel(`sluice:${name}`);
  let open = true;
  channel.onmessage = ({ data }) => receive(data as Message);
  return {
    send(message) {
      // Requests in flight outlive a feature whose last policy has gone.
      if (open) channel.postMessage(message);
    },
    catchUp() {
      // Node takes a channel here too, though its types do not say so.
      for (let next; open && (next = receiveMessageOnPort(channel as unknown as MessagePort));)
        receive(next.message as Message);
    },
    close() {
      open = false;
      channel.close();
    },
  };
}
