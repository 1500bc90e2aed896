#!lua flags=allow-oom
-- Drop what is past its retention, but no input that recovery would replay.
--
-- Any wall clock may be wrong, so ages are not read from the entries' ids. They are counted in
-- `served`, the time for which workers have looked after the camera, by their monotonic clocks.
-- For each key, `ages` holds marks, oldest first: all up to this id was there at that served time.
-- Redis' clock only makes up for time with no worker, once it is confirmed and at a limited pace.
--
-- KEYS from the fifth on are trimmed, and ARGV has each one's retention at the same place.
-- Returns how far Redis' clock ran ahead of the caller's since the last call, whether that call was
-- the same process's, and the days of history that were deleted. All times are in ms.
local state, ages, history, learning, passages, days = unpack(KEYS)
local caller, caller_ms, leap_ms = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
local most_for_learner, expects_learner = tonumber(ARGV[4]), ARGV[#KEYS + 1] == '1'
local PASSAGES, DAYS, POINTS = 5, 6, 7
local LEARNER_AWAY_MS = 3600000 -- for which input waits for a learner that has stopped
local MARKS = 100 -- in one retention, so an entry outlives that by a hundredth at most
local CONFIRMING_MS = 3600000 -- also the most that a confirmation adds to an age
local DAYS_A_CALL = 30

local function load(field)
  local packed = redis.call('HGET', ages, field)
  return packed and cmsgpack.unpack(packed)
end

local now = now_ms()
local clock = load('clock') or {served = 0, reading = now, unconfirmed = now}
local watched = clock.caller == caller
local elapsed = watched and math.max(0, caller_ms - clock.caller_ms) or 0
local leap = now - clock.reading - elapsed

-- A reading is confirmed when the clock has gone on from it for an hour, with no leap seen.
local confirmed
if now < clock.unconfirmed or (watched and math.abs(leap) > leap_ms) then
  clock.unconfirmed = now
elseif now - clock.unconfirmed >= CONFIRMING_MS then
  confirmed, clock.unconfirmed = clock.unconfirmed, now
end
local served = clock.served + elapsed
clock.served, clock.reading, clock.caller, clock.caller_ms = served, now, caller, caller_ms
if redis.call('EXISTS', learning) == 1 then clock.learner_seen = served end
redis.call('HSET', ages, 'clock', cmsgpack.pack(clock))

-- The id up to which a key's contents are past their retention, or nil. Ids only ever rise.
local function expired_up_to(place, newest)
  local SERVED, READING, ID = 1, 2, 3
  local keep_ms, marks = tonumber(ARGV[place]), load(KEYS[place]) or {}
  local last, changed = marks[#marks], confirmed
  if last and before(newest, last[ID]) then marks, last = {}, nil end -- the key was made anew
  if not last or (last[ID] ~= newest and served - last[SERVED] >= keep_ms / MARKS) then
    marks[#marks + 1], changed = {served, now, newest}, true
  end
  for _, mark in ipairs(confirmed and marks or {}) do
    local missed = (confirmed - mark[READING]) - (served - mark[SERVED])
    mark[SERVED] = mark[SERVED] - math.max(0, math.min(missed, CONFIRMING_MS))
  end
  local function is_due(mark) return mark and served - mark[SERVED] >= keep_ms end
  while is_due(marks[1]) and is_due(marks[2]) do changed = table.remove(marks, 1) end
  if changed then redis.call('HSET', ages, KEYS[place], cmsgpack.pack(marks)) end
  return is_due(marks[1]) and marks[1][ID]
end

-- A learner reads the input from its start, and does so again after a restart.
local function is_kept_for_learner(entries)
  local is_about = clock.learner_seen and served - clock.learner_seen < LEARNER_AWAY_MS
  return (expects_learner or is_about) and entries < most_for_learner
    and redis.call('HGET', state, 'model_id') == ''
end

for place = POINTS, #KEYS do
  local _, entries, _, newest = stream_info(KEYS[place])
  local expired = newest and expired_up_to(place, newest)
  if expired and not (place == POINTS and is_kept_for_learner(entries)) then
    local ms, sequence = expired:match('(%d+)-(%d+)')
    local kept = #sequence < 15 and string.format('%s-%.0f', ms, sequence + 1) or expired
    local needed = place == POINTS and (redis.call('HGET', state, 'snapshot_offset') or '0-0')
    if needed and before(needed, kept) then kept = needed end
    redis.call('XTRIM', KEYS[place], 'MINID', '~', kept, 'LIMIT', 0)
  end
end

-- Pieces of passages go by their positions. The next sealing takes them out of their blocks.
local written = redis.call('HGET', passages, 'written')
local expired_pieces = written and expired_up_to(PASSAGES, written)
if expired_pieces then redis.call('HSET', passages, 'expired', expired_pieces) end

-- A day of history goes by when it was last written, so a recording with old dates is kept too.
local latest = redis.call('ZRANGE', days, -1, -1, 'WITHSCORES')[2]
local expired = latest and expired_up_to(DAYS, string.format('%.0f', latest))
local deleted = {}
if expired then
  deleted = redis.call('ZRANGEBYSCORE', days, '-inf', expired, 'LIMIT', 0, DAYS_A_CALL)
end
for _, day in ipairs(deleted) do
  for quarter = day * QUARTERS_A_DAY, (day + 1) * QUARTERS_A_DAY - 1 do
    redis.call('HDEL', history, quarter, quarter .. ':sent',
      quarter .. ':lines', quarter .. ':zones', quarter .. ':drawn',
      quarter .. ':quality', quarter .. ':warned', quarter .. ':recounted')
  end
  redis.call('ZREM', days, day)
end
return {leap, watched and 1 or 0, deleted}
