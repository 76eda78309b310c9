#!lua
-- Applies one chunk of a task's changelog. With the first line above, a full server refuses it before it starts.
-- ARGV: build, from, to, completeAt, rows (each a 4-byte length and id, then the same for a value; empty deletes),
--       1 if the view is whole only with a further chunk
-- Returns 1 if the chunk is in, now or already, and 0 for another build or a gap.
local mark = markOf()
-- Reads of a single bucket look only at its hash.
if not mark[2] and top == 0 then redis.call('UNLINK', KEYS[1]) end
if mark[2] ~= ARGV[2] then return 0 end
local applied = tonumber(mark[3])
if applied < tonumber(ARGV[3]) then return 0 end
if applied >= tonumber(ARGV[4]) then return 1 end

local latest, packed, at = {}, ARGV[6], 1
while at <= #packed do
  local id, value
  id, value, at = struct.unpack('>I4c0I4c0', packed, at)
  latest[id] = value
end

if snapshotNumber() > 0 then
  for id, value in pairs(latest) do
    local kept = redis.call('HGET', snapshot, id)
    if not kept then
      redis.call('HSET', snapshot, id, rowOf(id) or '')
    elseif kept == '' and value == '' then
      redis.call('HDEL', snapshot, id)
    end
  end
end

local written, deleted = {}, {}
for bucket = 0, buckets - 1 do written[bucket], deleted[bucket] = {}, {} end
for id, value in pairs(latest) do
  -- An id that starts with a capital letter is indexed.
  local indexed, hash = string.byte(id) < 97, hashOf(id)
  for level = 0, top do
    local bucket = level == 0 and 0 or bucketOf(hash, level)
    if value == '' or level < top then
      local ids = deleted[bucket]
      ids[#ids + 1] = id
      if indexed then redis.call('ZREM', indexOf(bucket), id) end
    else
      local fields = written[bucket]
      fields[#fields + 1] = id
      fields[#fields + 1] = value
      if indexed then redis.call('ZADD', indexOf(bucket), 0, id) end
    end
  end
end

local function inParts(command, key, values)
  for first = 1, #values, 1000 do redis.call(command, key, unpack(values, first, math.min(first + 999, #values))) end
end
for bucket = 0, buckets - 1 do
  inParts('HSET', rowsOf(bucket), written[bucket])
  inParts('HDEL', rowsOf(bucket), deleted[bucket])
end

local lacks = ARGV[7] ~= '1' and '' or mark[5] == 'rebuild' and 'rebuild' or 'commit'
-- Last, since a script is not rolled back. The numbers stay text, which Lua would cut to 14 digits.
redis.call('HSET', KEYS[1], '@applied', ARGV[4], '@completeAt', tonumber(ARGV[5]) > tonumber(mark[4]) and ARGV[5] or mark[4], '@lacks', lacks)
return 1
