#!lua flags=allow-oom
-- Extend a lease, even one that lapsed with no taker, and report what has changed around it.
local state, lease, models, points, watched, places = unpack(KEYS)
local fence, commits, worker, lease_ms, misfit, warnings = unpack(ARGV)

local saved =
  redis.call('HMGET', state, 'fence', 'commits', 'offset', 'position', 'misfit', 'place_warnings')
if saved[1] ~= fence or (saved[2] or '0') ~= commits then return false end

redis.call('SET', lease, worker, 'PX', lease_ms)
if (saved[5] or '') ~= misfit then redis.call('HSET', state, 'misfit', misfit) end
if (saved[6] or '') ~= warnings then redis.call('HSET', state, 'place_warnings', warnings) end

local added, length, _, last = stream_info(points)
return {
  lag(added, length, saved[4] or 0),
  tonumber(redis.call('HGET', models, 'revision') or 0),
  redis.call('EXISTS', watched),
  (last and before(last, saved[3] or '0-0')) and 1 or 0,
  tonumber(redis.call('HGET', places, 'revision') or 0),
}
