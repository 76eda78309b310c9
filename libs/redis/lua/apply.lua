#!lua
-- Applies one chunk of a task's changelog. With the first line above, a full server refuses it before it starts.
-- KEYS: the hash of rows and mark, the sorted index
-- ARGV: build, from, to, completeAt, rows (each a 4-byte length and id, then the same for a value; empty deletes)
-- Returns 1 if the chunk is in, now or already, and 0 for another build or a gap.
local mark = redis.call('HMGET', KEYS[1], '@build', '@applied', '@completeAt')
if mark[1] ~= ARGV[1] then return 0 end
if redis.call('EXISTS', KEYS[2]) == 0 then
  redis.call('UNLINK', KEYS[1])
  return 0
end
local applied = tonumber(mark[2])
if applied < tonumber(ARGV[2]) then return 0 end
if applied >= tonumber(ARGV[3]) then return 1 end

local latest, packed, at = {}, ARGV[5], 1
while at <= #packed do
  local id, value
  id, value, at = struct.unpack('>I4c0I4c0', packed, at)
  latest[id] = value
end

local written, deleted = {}, {}
for id, value in pairs(latest) do
  if value == '' then
    deleted[#deleted + 1] = id
  else
    written[#written + 1] = id
    written[#written + 1] = value
  end
  -- An id that starts with a capital letter is indexed.
  if string.byte(id) < 97 then
    if value == '' then redis.call('ZREM', KEYS[2], id) else redis.call('ZADD', KEYS[2], 0, id) end
  end
end

-- unpack takes fewer than 8,000 values.
for first = 1, #written, 1000 do redis.call('HSET', KEYS[1], unpack(written, first, math.min(first + 999, #written))) end
for first = 1, #deleted, 1000 do redis.call('HDEL', KEYS[1], unpack(deleted, first, math.min(first + 999, #deleted))) end

-- Last, since a script is not rolled back. The numbers stay text, which Lua would cut to 14 digits.
redis.call('HSET', KEYS[1], '@applied', ARGV[3], '@completeAt', tonumber(ARGV[4]) > tonumber(mark[3]) and ARGV[4] or mark[3])
return 1
