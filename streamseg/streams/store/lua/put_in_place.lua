#!lua flags=allow-oom
-- Give a camera the keys that a restore has staged: all or none. KEYS are pairs of a staged key
-- and its place. ARGV[2] is how many were staged. Returns 0 if the camera has any keys, unless
-- ARGV[1] lets those be replaced, and -1 if a staged one has expired.
local staged = 0
for n = 1, #KEYS, 2 do
  staged = staged + redis.call('EXISTS', KEYS[n])
  if ARGV[1] ~= '1' and redis.call('EXISTS', KEYS[n + 1]) == 1 then return 0 end
end
if staged ~= tonumber(ARGV[2]) then return -1 end

for n = 1, #KEYS, 2 do
  redis.call('UNLINK', KEYS[n + 1])
  if redis.call('EXISTS', KEYS[n]) == 1 then
    redis.call('RENAME', KEYS[n], KEYS[n + 1])
    redis.call('PERSIST', KEYS[n + 1])
  end
end
return 1
