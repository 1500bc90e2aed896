#!lua flags=allow-oom
-- Write the site's fields and queue its messages: all or none. Returns how many each outbox
-- dropped, or nil unless the caller holds the lease and made the last commit.
-- ARGV is the plan of `site/lease.py`, and then the messages.
local lease, state = KEYS[1], KEYS[2]
local plan, taken, dropped = cjson.decode(ARGV[1]), 1, {}

if redis.call('GET', lease) ~= plan.holder then return false end
if tonumber(redis.call('HGET', state, 'commits') or 0) ~= plan.commits then return false end
-- An error would not undo earlier writes, so a key of the wrong type must raise now.
for n = 3, #KEYS do redis.call('XLEN', KEYS[n]) end

for n, outbox in ipairs(plan.outboxes) do
  local lost, messages = unpack(outbox)
  for _ = 1, messages do
    taken = taken + 1
    redis.call('XADD', KEYS[2 + n], '*', 'data', ARGV[taken])
  end
  dropped[n] = redis.call('XTRIM', KEYS[2 + n], 'MAXLEN', plan.most)
  if dropped[n] > 0 then redis.call('HINCRBY', state, lost, dropped[n]) end
end
for name, value in pairs(plan.fields) do redis.call('HSET', state, name, value) end
redis.call('HSET', state, 'commits', plan.commits + 1)
return dropped
