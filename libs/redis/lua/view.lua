-- Stands at the start of each script that works on a task's view. docs/architecture.md describes its buckets.
-- KEYS: for each bucket, its hash of rows and its sorted index. The first hash also has the mark. Last is the hash of
--       its snapshot: its number as '@', and the rows that have been replaced since, empty for those that it does not have.
-- ARGV: the number of the top level, as the caller knows it, and then the script's own
local top = tonumber(redis.call('HGET', KEYS[1], '@top') or 0)
if top ~= tonumber(ARGV[1]) then return redis.error_reply('TOPLEVEL ' .. top) end

local function firstOf(level) return (8 ^ level - 1) / 7 end
local buckets = firstOf(top + 1)
local function rowsOf(bucket) return KEYS[2 * bucket + 1] end
local function indexOf(bucket) return KEYS[2 * bucket + 2] end
local function hashOf(id) return top > 0 and tonumber(string.sub(redis.sha1hex(id), 1, 7), 16) or 0 end
local function bucketOf(hash, level) return firstOf(level) + hash % 8 ^ level end

local function rowOf(id)
  local hash, value = hashOf(id), false
  for level = top, 0, -1 do value = value or redis.call('HGET', rowsOf(bucketOf(hash, level)), id) end
  return value
end
local snapshot = KEYS[#KEYS]
local function snapshotNumber() return tonumber(redis.call('HGET', snapshot, '@') or 0) end
-- Returns the sum of the replies. unpack takes fewer than 8,000 values.
local function onEveryKey(command)
  local sum = 0
  for first = 1, 2 * buckets, 1000 do sum = sum + redis.call(command, unpack(KEYS, first, math.min(first + 999, 2 * buckets))) end
  return sum
end

-- Each key has an entry that starts with '@', so its absence shows that it was lost. A view with such a loss has no mark.
local function markOf()
  if onEveryKey('EXISTS') < 2 * buckets then return { false, false, false, false } end
  return redis.call('HMGET', KEYS[1], '@version', '@build', '@applied', '@completeAt', '@lacks')
end
