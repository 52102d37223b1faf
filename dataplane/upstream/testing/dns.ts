import dns2 from 'dns2';
import { stopWithTest } from '../../testing/index.ts';

const { Packet } = dns2;
const SERVFAIL = 2;
const NXDOMAIN = 3;

export const a = (address, ttl = 1) => ({ type: Packet.TYPE.A, address, ttl });

export const srv = (target, port, priority = 0, weight = 1) => ({
  type: Packet.TYPE.SRV,
  target,
  port,
  priority,
  weight,
  ttl: 0,
});

/** A DNS server on loopback. Edit `zone`, or set `failing` to true or to a name, to change its answers. */
export async function startDns(zone) {
  const dns = { zone, failing: false, asked: [] };
  const server = dns2.createUDPServer((request, reply) => {
    const response = Packet.createResponseFromRequest(request);
    const [{ name, type }] = request.questions;
    const failing = dns.failing === true || dns.failing === name;
    const records = failing ? [] : (dns.zone[name.toLowerCase()] ?? []);
    if (type !== Packet.TYPE.AAAA) dns.asked.push(name.toLowerCase());
    if (records.length === 0) response.header.rcode = failing ? SERVFAIL : NXDOMAIN;
    response.additionals = [];
    response.answers = records
      .filter((record) => record.type === type)
      .map((record) => ({ name, class: Packet.CLASS.IN, ...record }));
    void reply(response);
  });
  await server.listen(0, '127.0.0.1');
  stopWithTest(() => void server.close());
  return Object.assign(dns, { nameservers: [`127.0.0.1:${server.address().port}`] });
}
