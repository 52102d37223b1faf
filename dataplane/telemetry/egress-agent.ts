import type { Agent } from 'node:http';
import * as https from 'node:https';
import { nodeHttp } from '../../common/net/node-http.ts';
import type { Egress } from '../../common/ops/egress.ts';

/** An agent whose connections go through an egress proxy, for the exporter, which does not use undici. */
export function egressAgent(protocol: string, options: https.AgentOptions, egress: Egress): Agent {
  const secure = protocol === 'https:';
  const agent: Agent = secure ? new https.Agent(options) : new nodeHttp.Agent(options);
  const connect = agent.createConnection.bind(agent);
  agent.createConnection = (target, done) => {
    egress({ host: target.host!, port: Number(target.port) })
      .then((socket) => (socket && !secure ? socket : connect({ ...target, ...(socket && { socket }) })!))
      .then(
        (socket) => done!(null, socket),
        (error: Error) => done!(error, undefined as never),
      );
    return undefined;
  };
  return agent;
}
