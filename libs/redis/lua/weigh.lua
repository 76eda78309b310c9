#!lua
-- Goes on weighing the first bucket of the top level, and opens a new level once that is found to be too heavy.
-- KEYS: those of the next level too
-- ARGV: how many bytes to go through, a bucket's limit, the format version of a view with several levels
-- Returns nothing.
if not markOf()[2] then return end
local kept = redis.call('HMGET', KEYS[1], '@cursor', '@weight')
local cursor, weight = kept[1] or '0', tonumber(kept[2] or 0)
local enough = weight + tonumber(ARGV[2])
repeat
  local page = redis.call('HSCAN', rowsOf(firstOf(top)), cursor, 'COUNT', 50)
  cursor = page[1]
  for _, text in ipairs(page[2]) do weight = weight + #text end
until cursor == '0' or weight >= enough

if weight > tonumber(ARGV[3]) then
  for bucket = buckets, firstOf(top + 2) - 1 do
    redis.call('UNLINK', rowsOf(bucket), indexOf(bucket))
    redis.call('HSET', rowsOf(bucket), '@', '')
    redis.call('ZADD', indexOf(bucket), 0, '@')
  end
  redis.call('HSET', KEYS[1], '@version', ARGV[4], '@top', top + 1)
  cursor = '0'
end
redis.call('HSET', KEYS[1], '@cursor', cursor, '@weight', cursor == '0' and 0 or weight)
