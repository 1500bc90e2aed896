#!lua flags=allow-oom
-- Write a camera's output, history, passages, offset, totals and perhaps its snapshot: all or none.
-- Returns nil, having written nothing, unless the caller made the last claim and the last commit.
-- A full server takes it too, since only a commit lets the input that filled it be trimmed.
-- ARGV is a `_Plan` of commit.py, and then the values that it announces.
local state, points, live, history, days = unpack(KEYS, 1, 5)
local BEFORE_OUTPUTS, LIVE_MS = 5, 60000
local plan, taken = cjson.decode(ARGV[1]), 1
local offset = plan.offset

local function next_value()
  taken = taken + 1
  return ARGV[taken]
end

local saved = redis.call('HMGET', state, 'fence', 'commits', 'offset', 'position', 'snapshot_parts')
if saved[1] ~= plan.fence or tonumber(saved[2] or 0) ~= plan.commits then return false end

-- `text` is cells and their sums, and `gains` has pairs of a cell and more. Lua hashes every string
-- that it makes, so the long one is put together only once.
local function with_gains(text, gains)
  local places, gain_at, new = {}, {}, {}
  for _, gain in ipairs(gains) do
    local cell, more = unpack(gain)
    local _, at = text:find(';' .. cell .. '=', 1, true)
    if at then
      places[#places + 1], gain_at[at] = at, more
    else
      new[#new + 1] = ';' .. cell .. '=' .. more
    end
  end
  table.sort(places)
  local pieces, copied = {}, 0
  for n, at in ipairs(places) do
    local so_far = text:match('%-?%d+', at)
    pieces[2 * n - 1], pieces[2 * n] = text:sub(copied + 1, at), so_far + gain_at[at]
    copied = at + #so_far
  end
  return table.concat(pieces) .. text:sub(copied + 1) .. table.concat(new)
end

-- A field of trips is all one section, which has no name. See `history/stored.py` for the format.
local function with_section_gains(text, section, gains)
  if section == '' then return with_gains(text, gains) end
  local heading = '|' .. section
  local at = text:find(heading .. ';', 1, true)
  if not at then return text .. heading .. with_gains('', gains) end
  local after = text:find('|', at + 1, true) or #text + 1
  local cells = with_gains(text:sub(at + #heading, after - 1), gains):gsub(';[%w_]+=0', '')
  return text:sub(1, at - 1) .. (cells == '' and '' or heading .. cells) .. text:sub(after)
end

-- An error would not undo earlier writes, so a key of the wrong type must raise now.
for n = 1, #plan.appends do redis.call('XLEN', KEYS[BEFORE_OUTPUTS + n]) end
if plan.history then
  redis.call('HLEN', history)
  redis.call('ZCARD', days)
end
local index, chunks = KEYS[#KEYS - 1], KEYS[#KEYS]
if plan.passages then
  redis.call('HLEN', index)
  redis.call('LLEN', chunks)
end

-- `position` counts the entries ever added up to the offset. XREAD skips trimmed entries
-- silently, so it is counted afresh whenever the last offset's entry is no longer there.
local added, length, oldest, newest = stream_info(points)
local expected = (saved[4] or 0) + plan.entries
local position = expected
if newest == offset then
  position = added
elseif not oldest or before(saved[3] or '0-0', oldest) then
  position = added - length + #redis.call('XRANGE', points, '-', offset)
end
local lost = math.max(0, position - expected)

for n, append in ipairs(plan.appends) do
  local stream = KEYS[BEFORE_OUTPUTS + n]
  for _ = 1, append.records do redis.call('XADD', stream, '*', 'data', next_value()) end
  if append.most_entries > 0 then
    redis.call('XTRIM', stream, 'MAXLEN', '~', append.most_entries, 'LIMIT', 0)
  end
end

local function note_day_of(field)
  -- Like a stream's ids, these scores only rise, even if the clock goes back. Trimming needs that.
  local latest = redis.call('ZRANGE', days, -1, -1, 'WITHSCORES')[2] or 0
  local day = math.floor(field:match('^[^:]+') / QUARTERS_A_DAY)
  redis.call('ZADD', days, math.max(now_ms(), latest + 1), day)
end

if plan.history then
  if plan.history.names ~= '' then
    redis.call('HSET', history, 'version', plan.history.version, 'names', plan.history.names)
  end
  for field, sections in pairs(plan.history.cells) do
    local text = redis.call('HGET', history, field) or ''
    for section, gains in pairs(sections) do text = with_section_gains(text, section, gains) end
    redis.call('HSET', history, field, text)
    note_day_of(field)
  end
  for _, sent in ipairs(plan.history.spans) do
    local field, span = sent[1], ';' .. sent[2]
    local text = redis.call('HGET', history, field) or ''
    if not (text .. ';'):find(span .. ';', 1, true) then
      redis.call('HSET', history, field, text .. span)
    end
    note_day_of(field)
  end
end

for name, gain in pairs(plan.totals) do redis.call('HINCRBY', state, name, gain) end
if lost > 0 or plan.commits == 0 then redis.call('HINCRBY', state, 'lost', lost) end

redis.call('HSET', state, 'commits', plan.commits + 1, 'offset', offset, 'position', position)
for _, name in ipairs(plan.fields) do
  local value = next_value()
  redis.call('HSET', state, name, value)
  if name == 'snapshot_parts' then -- the snapshot before may have had more
    for part = tonumber(value), (saved[5] or 1) - 1 do
      redis.call('HDEL', state, 'snapshot:' .. part)
    end
  end
end

if plan.has_view then
  redis.pcall('XADD', live, 'MAXLEN', 4, '*', 'data', next_value())
  redis.pcall('PEXPIRE', live, LIVE_MS)
end

if plan.passages then
  for name, value in pairs(plan.passages.fields) do redis.call('HSET', index, name, value) end
  if plan.passages.since ~= '' then
    local chunk = next_value()
    redis.call('RPUSH', chunks, chunk)
    redis.call('HINCRBY', index, 'bytes', #chunk)
    redis.call('HSETNX', index, 'since', plan.passages.since)
  end
end

-- How many consumed entries are left, or -1 if none has ever been trimmed.
local replayable = (added > length or position < expected) and position - (added - length) or -1
return {now_ms(), lag(added, length, position), lost, replayable}
