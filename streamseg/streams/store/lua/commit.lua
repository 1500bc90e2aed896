#!lua flags=allow-oom
-- Write one camera's output, history, offset, totals and perhaps its snapshot: all or none.
-- Returns nil, having written nothing, unless the caller made the last claim and the last commit.
-- A full server takes it too, since only a commit lets the input that filled it be trimmed.
-- KEYS from the sixth on are output streams. ARGV from the eighth on is lists, each after its
-- length: for each of those streams, runs of records and their ends; the history's gains; totals
-- to add to; fields of the state to set.
local state, points, live, history, days = unpack(KEYS, 1, 5)
local fence, commits, offset, entries, view, max_rejected, sending = unpack(ARGV, 1, 7)
local FIRST_OUTPUT, BEFORE_LISTS, LIVE_MS = 6, 7, 60000

local saved = redis.call('HMGET', state, 'fence', 'commits', 'offset', 'position', 'snapshot_parts')
if saved[1] ~= fence or (saved[2] or '0') ~= commits then return false end

local taken = BEFORE_LISTS
local function next_list()
  local first = taken + 2
  taken = taken + 1 + ARGV[taken + 1]
  return first, taken
end

-- `text` is cells and their trips, and `gains` holds a cell at most once. Lua hashes every string
-- that it makes, so the long one is put together only once.
local function with_gains(text, gains)
  local places, gain_at, new = {}, {}, {}
  for _, gain in ipairs(gains) do
    local _, at = text:find(gain[1], 1, true)
    if at then
      places[#places + 1], gain_at[at] = at, gain[2]
    else
      new[#new + 1] = gain[1] .. gain[2]
    end
  end
  table.sort(places)
  local pieces, copied = {}, 0
  for n, at in ipairs(places) do
    local so_far = text:match('%d+', at)
    pieces[2 * n - 1], pieces[2 * n] = text:sub(copied + 1, at), so_far + gain_at[at]
    copied = at + #so_far
  end
  return table.concat(pieces) .. text:sub(copied + 1) .. table.concat(new)
end

-- An error would not undo earlier writes, so a key of the wrong type must raise now.
for place = FIRST_OUTPUT, #KEYS do
  local first, last = next_list()
  if first <= last then redis.call('XLEN', KEYS[place]) end
end
if ARGV[taken + 1] ~= '0' then
  redis.call('HLEN', history)
  redis.call('ZCARD', days)
end

-- `position` counts the entries ever added up to the offset. XREAD skips trimmed entries
-- silently, so it is counted afresh whenever the last offset's entry is no longer there.
local added, length, oldest, newest = stream_info(points)
local expected = (saved[4] or 0) + entries
local position = expected
if newest == offset then
  position = added
elseif not oldest or before(saved[3] or '0-0', oldest) then
  position = added - length + #redis.call('XRANGE', points, '-', offset)
end
local lost = math.max(0, position - expected)

taken = BEFORE_LISTS
for place = FIRST_OUTPUT, #KEYS do
  local first, last = next_list()
  for i = first, last, 2 do
    local records, ends, done = ARGV[i], ARGV[i + 1], 0
    for at = 1, #ends, 8 do
      local stop = struct.unpack('<i8', ends, at)
      redis.call('XADD', KEYS[place], '*', 'data', records:sub(done + 1, stop))
      done = stop
    end
  end
  -- The last stream is that of the refusals, which nothing else trims.
  if place == #KEYS and first <= last then
    redis.call('XTRIM', KEYS[place], 'MAXLEN', '~', max_rejected, 'LIMIT', 0)
  end
end

-- The history's version and names; then a quarter, a cell and its trips, or a span and 'sent'.
local first, last = next_list()
if first <= last and ARGV[first + 1] ~= '' then
  redis.call('HSET', history, 'version', ARGV[first], 'names', ARGV[first + 1])
end
local i = first + 2
while i <= last do
  local quarter = ARGV[i]
  if ARGV[i + 2] == 'sent' then
    local field, span = quarter .. ':sent', ';' .. ARGV[i + 1]
    local text = redis.call('HGET', history, field) or ''
    if not (text .. ';'):find(span .. ';', 1, true) then
      redis.call('HSET', history, field, text .. span)
    end
    i = i + 3
  else
    local gains = {}
    while i <= last and ARGV[i] == quarter and ARGV[i + 2] ~= 'sent' do
      gains[#gains + 1] = {';' .. ARGV[i + 1] .. '=', ARGV[i + 2]}
      i = i + 3
    end
    local text = redis.call('HGET', history, quarter) or ''
    redis.call('HSET', history, quarter, with_gains(text, gains))
  end
  -- Like a stream's ids, these scores only rise, even if the clock goes back. Trimming needs that.
  local latest = redis.call('ZRANGE', days, -1, -1, 'WITHSCORES')[2] or 0
  redis.call('ZADD', days, math.max(now_ms(), latest + 1), math.floor(quarter / QUARTERS_A_DAY))
end

first, last = next_list()
for i = first, last, 2 do redis.call('HINCRBY', state, ARGV[i], ARGV[i + 1]) end
if lost > 0 or commits == '0' then redis.call('HINCRBY', state, 'lost', lost) end

redis.call(
  'HSET', state, 'commits', commits + 1, 'offset', offset, 'position', position, 'sending', sending
)
first, last = next_list()
for i = first, last, 2 do
  redis.call('HSET', state, ARGV[i], ARGV[i + 1])
  if ARGV[i] == 'snapshot_parts' then -- the snapshot before may have had more
    for part = tonumber(ARGV[i + 1]), (saved[5] or 1) - 1 do
      redis.call('HDEL', state, 'snapshot:' .. part)
    end
  end
end

if view ~= '' then
  redis.pcall('XADD', live, 'MAXLEN', 4, '*', 'data', view)
  redis.pcall('PEXPIRE', live, LIVE_MS)
end

-- How many consumed entries are left, or -1 if none has ever been trimmed.
local replayable = (added > length or position < expected) and position - (added - length) or -1
return {now_ms(), lag(added, length, position), lost, replayable}
