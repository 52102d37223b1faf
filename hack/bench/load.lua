-- wrk's script. Arguments: a file of tokens, and "once" to stop before any would be sent again.
-- Or a file of JSON, and "post" to send it as each request's body.
local ffi = require("ffi")
ffi.cdef("int kill(int pid, int signal); int getpid(void);")
local SIGINT = 2
-- The event loop finishes its turn after a stop, which can take a token for each connection.
local RESERVE = 256

function init(args)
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
  -- Defined only here: without it wrk sends one prepared request, and never calls Lua.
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
  io.write(string.format('RESULT {"requests":%d,"microseconds":%d,"failed":%d,"p99":%d}\n',
    summary.requests, summary.duration, e.connect + e.read + e.write + e.status + e.timeout,
    latency:percentile(99)))
end
