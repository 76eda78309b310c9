#!lua flags=allow-oom
-- Empties a task's view and gives it a new mark, unless someone else has done so first.
-- KEYS: the hash of rows and mark, the sorted index
-- ARGV: the former build ('' for none), format version, build, applied, completeAt
-- Returns nothing.
if (redis.call('HGET', KEYS[1], '@build') or '') ~= ARGV[1] then return end
redis.call('UNLINK', KEYS[1], KEYS[2])
-- With this member the index always exists, so its absence shows that it was lost.
redis.call('ZADD', KEYS[2], 0, '@')
redis.call('HSET', KEYS[1], '@version', ARGV[2], '@build', ARGV[3], '@applied', ARGV[4], '@completeAt', ARGV[5])
