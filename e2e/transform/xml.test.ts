import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import * as soap from 'soap';
import { describe, expect, it } from 'vitest';
import { listen, startBackend } from '../../dataplane/testing/net.ts';
import { startOrigin, startSite } from './testing/site.ts';

const WSDL = readFileSync(new URL('testing/prices.wsdl', import.meta.url), 'utf8');
const XML_TYPE = { 'content-type': 'application/xml' };

describe.each(['1.1', '1.2'])('SOAP %s', (version) => {
  function faultOf(callers) {
    if (version === '1.1')
      return { faultcode: callers ? 'soap:Client.Item' : 'soap:Server', faultstring: 'No such item' };
    return { Code: { Value: callers ? 'soap:Sender' : 'soap:Receiver' }, Reason: { Text: 'No such item' } };
  }

  async function start() {
    const calls = [];
    function Quote(input, _done, _headers, request) {
      calls.push({ input, headers: request.headers });
      if (input?.item?.startsWith('fault'))
        throw { Fault: { ...faultOf(input.item === 'fault-mine'), statusCode: 500 } };
      return { item: input.item, price: ['1.10'] };
    }
    const { server, port } = await listen(createServer());
    const services = { Prices: { PricesPort: { Quote } } };
    await new Promise((callback) =>
      soap.listen(server, {
        path: '/soap',
        services,
        xml: WSDL,
        forceSoap12Headers: version === '1.2',
        callback,
      }),
    );
    const xml = {
      root: 'Quote',
      namespace: 'urn:prices',
      arrays: ['price'],
      soap: { version, action: 'urn:prices/Quote', path: '/soap' },
    };
    return { calls, ...(await startSite(port, { xml })) };
  }

  it("calls the operation with the caller's text as text", async () => {
    const { post, get, calls } = await start();
    const item = 'é</item><admin>1</admin>&amp;"';
    const reply = await post('/quotes?wsdl', { item }, { soapaction: '"urn:prices/Delete"' });
    expect(reply.json).toEqual({ item, price: ['1.10'] });
    expect(calls[0].input).toEqual({ item });
    expect([calls[0].headers.soapaction, calls[0].headers['content-type']]).toEqual(
      version === '1.1'
        ? ['"urn:prices/Quote"', 'text/xml; charset=utf-8']
        : [undefined, 'application/soap+xml; charset=utf-8; action="urn:prices/Quote"'],
    );
    expect((await get('/quotes')).status).toBe(405);
  });

  it('maps faults to problems', async () => {
    const { post } = await start();
    expect((await post('/', { item: 'fault-mine' })).json).toMatchObject({
      status: 400,
      code: 'soap_sender_fault',
      detail: 'No such item',
    });
    expect((await post('/', { item: 'fault' })).json).toMatchObject({
      status: 502,
      code: 'soap_receiver_fault',
    });
  });
});

describe('XML', () => {
  async function mirror(options = {}) {
    const bodies = [];
    const { port } = await startBackend(async (request, response) => {
      bodies.push(Buffer.concat(await request.toArray()).toString());
      response.writeHead(200, XML_TYPE).end(bodies.at(-1));
    });
    return { bodies, ...(await startSite(port, { xml: { root: 'order', ...options } })) };
  }

  it('carries attributes, lists, nulls and exact numbers there and back', async () => {
    const { post, bodies } = await mirror({ namespace: 'urn:a&b', unqualified: true });
    const { json } = await post(
      '/',
      '{"@id":"a\\"\\n","n":9007199254740993,"tag":["x",{"@k":true,"#text":"]]>\\r"}],"gone":null}',
    );
    expect(bodies[0]).toContain(
      '<m:order xmlns:m="urn:a&amp;b" id="a&quot;&#10;"><n>9007199254740993</n><tag>x</tag>',
    );
    expect(json).toEqual({
      '@id': 'a"\n',
      n: '9007199254740993',
      tag: ['x', { '@k': 'true', '#text': ']]>\r' }],
      gone: null,
    });
  });

  it('refuses JSON that XML cannot carry as data', async () => {
    const { post, bodies } = await mirror();
    const swollen = { ['a'.repeat(256)]: Array.from({ length: 20_000 }, () => 0) };
    for (const body of [
      { 'a><b': 1 },
      { 'a b="c"': 1 },
      { 'soap:Header': 1 },
      { '@xmlns': 'x' },
      { a: '\0' },
      { a: [[1]] },
      { '@a': {} },
      [],
      swollen,
    ])
      expect((await post('/', body)).status).toBe(400);
    expect(bodies).toEqual([]);
  });

  it('expands no entity, and reads no DTD or malformed reply', async () => {
    const origin = await startOrigin('', XML_TYPE);
    const { get } = await startSite(origin.port, { xml: { root: 'order' } });
    for (origin.body of [
      '<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>',
      '<!DOCTYPE a><a/>',
      '<a>&x;</a>',
      '<a>&constructor;</a>',
      '<a><b></a>',
      '<a/><a/>',
      '<a>'.repeat(65) + '</a>'.repeat(65),
    ])
      expect((await get()).json.code, origin.body).toBe('unreadable_reply');
    origin.body = Buffer.from(
      '<?xml version="1.0" encoding="ISO-8859-1"?><a><__proto__><![CDATA[é<]]></__proto__></a>',
      'latin1',
    );
    expect((await get()).text).toBe('{"__proto__":"é<"}');
    Object.assign(origin, { status: 503, headers: { 'content-type': 'text/html', 'retry-after': '5' } });
    expect(await get()).toMatchObject({
      status: 503,
      json: { code: 'backend_error' },
      headers: { 'retry-after': '5' },
    });
  });
});
