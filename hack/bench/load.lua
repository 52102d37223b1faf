-- wrk's script. Its first argument is the body that every reply must have. Then may come a file of
-- tokens, and "once" to stop before any would be sent again; or a file of JSON, and "post" to send it.
local ffi = require("ffi")
ffi.cdef("int kill(int pid, int signal); int getpid(void);")
local SIGINT = 2
-- The event loop finishes its turn after a stop, which can take a token for each connection.
local RESERVE = 256

local threads, expected = {}, nil
-- Global, as that is all that done() can read from a thread.
wrong = 0

function setup(thread)
  threads[#threads + 1] = thread
end

function response(status, _, body)
  if status ~= 200 or body ~= expected then wrong = wrong + 1 end
end

function init(args)
  expected = table.remove(args, 1)
  if not args[1] then return end
  if args[2] == "post" then
    wrk.method, wrk.body = "POST", io.open(args[1]):read("*a")
    wrk.headers["Content-Type"] = "application/json"
    return
  end
  local requests, sent = {}, 0
  for token in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format(nil, nil, { Authorization = "Bearer " .. token })
  end
  local last = args[2] == "once" and #requests - RESERVE
  -- Defined only here: without it wrk sends one prepared request.
  request = function()
    sent = sent + 1
    if sent == last then
      wrk.thread:stop()
      ffi.C.kill(ffi.C.getpid(), SIGINT)
    end
    return requests[(sent - 1) % #requests + 1]
  end
end

function done(summary, latency)
  local e = summary.errors
  local failed = e.connect + e.read + e.write + e.timeout
  for _, thread in ipairs(threads) do failed = failed + thread:get("wrong") end
  io.write(string.format('RESULT {"requests":%d,"microseconds":%d,"failed":%d,"p50":%d,"p99":%d}\n',
    summary.requests, summary.duration, failed, latency:percentile(50), latency:percentile(99)))
end
