import { CALENDAR_MONTH } from '../../../common/config/rate-limit.ts';
import { luaScript, type Script } from '../../redis/script.ts';
import { CONCURRENT_RETRY_MS, WINDOW_SLICES } from './meters.ts';

export const REDIS_CLOCK = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** The meters of `meters.ts`. `lifetime` is how long a counter written now can matter. */
const METERS = `
local floor, ceil, max = math.floor, math.ceil, math.max

local function windowEnd(quota)
  if quota.window ~= ${CALENDAR_MONTH} then return now - now % quota.window + quota.window end
  local time, year, days = 0, 1970, {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}
  while true do
    days[2] = year % 4 == 0 and (year % 100 ~= 0 or year % 400 == 0) and 29 or 28
    for month = 1, 12 do
      time = time + days[month] * 86400000
      if time > now then return time end
    end
    year = year + 1
  end
end

local function meterOf(algorithm)
  if algorithm == 'FixedWindow' then return {
    advance = function(state, quota)
      if not state[2] or now >= state[2] then state[1], state[2] = 0, windowEnd(quota) end
    end,
    used = function(state) return state[1] end,
    spend = function(state, quota, cost) state[1] = state[1] + cost end,
    wait = function(state) return state[2] - now end,
    lifetime = function(state) return state[2] - now end,
  } end

  if algorithm == 'SlidingWindow' then return {
    advance = function(state, quota)
      while state[1] and state[1] + quota.window <= now do
        table.remove(state, 1)
        table.remove(state, 1)
      end
    end,
    used = function(state)
      local used = 0
      for i = 2, #state, 2 do used = used + state[i] end
      return used
    end,
    spend = function(state, quota, cost)
      local slice, last = quota.window / ${WINDOW_SLICES}, #state - 1
      if last < 1 or floor(state[last] / slice) < floor(now / slice) then
        state[last + 2], state[last + 3] = now, cost
      else
        state[last], state[last + 1] = max(state[last], now), state[last + 1] + cost
      end
    end,
    wait = function(state, quota, target)
      local kept = 0
      for i = #state - 1, 1, -2 do
        kept = kept + state[i + 1]
        if kept > target then return state[i] + quota.window - now end
      end
      return 0
    end,
    lifetime = function(state, quota) return quota.window end,
  } end

  if algorithm == 'Concurrent' then return {
    used = function(state) return state[1] end,
    spend = function(state) state[1] = state[1] + 1 end,
    wait = function() return ${CONCURRENT_RETRY_MS} end,
  } end

  return {
    advance = function(state, quota)
      state[1] = max(0, (state[1] or 0) - max(0, now - (state[2] or now)) * quota.requests)
      state[2] = max(state[2] or now, now)
    end,
    used = function(state, quota) return state[1] / quota.window end,
    spend = function(state, quota, cost) state[1] = state[1] + cost * quota.window end,
    wait = function(state, quota, target) return ceil((state[1] - target * quota.window) / quota.requests) end,
    lifetime = function(state, quota) return ceil(quota.capacity * quota.window / quota.requests) end,
  }
end`;

const TAKE = `
local batch = cjson.decode(ARGV[1])
local quotas, checks, leaseMs = batch.quotas, batch.checks, batch.leaseMs
local stored = redis.call('MGET', unpack(KEYS))
local states, spentBy, reply, fault = {}, {}, {0}, nil

local function write(...)
  local result = redis.pcall(...)
  if type(result) == 'table' and result.err then fault = fault or result end
end

for _, quota in ipairs(quotas) do
  quota.meter = meterOf(quota.algorithm)
  if quota.census then quota.created = tonumber(stored[quota.census]) or 0 end
end

-- Gives the key that the check counts under, with its state loaded.
local function load(quota, key)
  if quota.census and not stored[key] and not spentBy[key] and quota.created >= quota.maxKeys then
    key = quota.census + 1
  end
  if states[key] then return key end
  if quota.algorithm == 'Concurrent' then
    states[key] = {redis.call('ZCOUNT', KEYS[key], now + 1, '+inf')}
  else
    states[key] = stored[key] and cmsgpack.unpack(stored[key]) or {}
    quota.meter.advance(states[key], quota)
  end
  return key
end

local at, size = 1, 1
while checks[at] do
  local first, last, admitted = at + 1, at + checks[at] * 3, true
  local out = size
  for i = first, last, 3 do
    local quota, cost = quotas[checks[i]], checks[i + 2]
    local key = load(quota, checks[i + 1])
    local state, retry = states[key], 0
    if cost > 0 and quota.meter.used(state, quota) + cost > quota.capacity then
      retry = max(1, quota.meter.wait(state, quota, max(0, quota.capacity - cost)))
      if not quota.shadow then admitted = false end
    end
    reply[size + 1], reply[size + 2], reply[size + 3], reply[size + 4] = retry, 0, 0, 0
    reply[size + 5] = key == checks[i + 1] and 0 or 1
    checks[i + 1] = key
    size = size + 5
  end
  for i = first, last, 3 do
    local quota, key, cost = quotas[checks[i]], checks[i + 1], checks[i + 2]
    local meter, state = quota.meter, states[key]
    if admitted and reply[out + 1] == 0 and cost > 0 then
      if quota.algorithm == 'LeakyBucket' then reply[out + 2] = meter.wait(state, quota, 0) end
      if quota.algorithm == 'Concurrent' then
        write('ZADD', KEYS[key], now + leaseMs, batch.lease .. at)
      elseif quota.census and not stored[key] and not spentBy[key] and key ~= quota.census + 1 then
        quota.created = quota.created + 1
        quota.grownBy = state
      end
      meter.spend(state, quota, cost)
      spentBy[key] = quota
    end
    reply[out + 3] = max(0, floor(quota.capacity - meter.used(state, quota)))
    reply[out + 4] = meter.wait(state, quota, 0)
    out = out + 5
  end
  at = last + 1
end

for key, quota in pairs(spentBy) do
  if quota.algorithm == 'Concurrent' then
    write('ZREMRANGEBYSCORE', KEYS[key], '-inf', now)
    write('PEXPIRE', KEYS[key], leaseMs)
  else
    write('SET', KEYS[key], cmsgpack.pack(states[key]), 'PX', quota.meter.lifetime(states[key], quota) + 1000)
  end
end
for _, quota in ipairs(quotas) do
  if quota.grownBy and stored[quota.census] then
    write('SET', KEYS[quota.census], quota.created, 'XX', 'KEEPTTL')
  elseif quota.grownBy then
    write('SET', KEYS[quota.census], quota.created, 'PX', quota.meter.lifetime(quota.grownBy, quota))
  end
end

-- A full Redis can still read, so whoever it is limiting stays limited.
if fault and not string.find(fault.err, 'OOM') then return fault end
reply[1] = fault and 0 or 1
return cjson.encode(reply)`;

/**
 * Decides a batch of requests in order, reading each key once and writing it once.
 *
 * ARGV[1] is JSON: `quotas`, `lease` (a prefix unique to the batch), `leaseMs`, and `checks`, which has for
 * each request its number of checks and then each one's quota index, key index and cost. A quota's `census`
 * is the index of the key that counts its new counters; the key after that is its overflow counter.
 *
 * The reply is a JSON list: 1 if all was stored, then for each check its retryMs, delayMs, remaining,
 * resetMs, and 1 if it overflowed.
 */
export const TAKE_SCRIPT: Script = luaScript(`${REDIS_CLOCK}\n${METERS}\n${TAKE}`);

/** Extends the lease ARGV[i + 1] in KEYS[i] by ARGV[1] ms, and restores one that Redis has lost. */
export const RENEW_SCRIPT: Script = luaScript(`${REDIS_CLOCK}
for i, key in ipairs(KEYS) do
  redis.call('ZADD', key, now + ARGV[1], ARGV[i + 1])
  redis.call('PEXPIRE', key, ARGV[1])
end`);
