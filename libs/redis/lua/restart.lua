#!lua flags=allow-oom
-- Empties a task's view and gives it a new mark, unless someone else has done so first.
-- ARGV: the former build ('' for none), format version, build, applied, completeAt, what it lacks ('' for nothing)
-- Returns nothing.
local build = markOf()[2]
if build and build ~= ARGV[2] then return end
onEveryKey('UNLINK')
redis.call('UNLINK', snapshot)
redis.call('ZADD', KEYS[2], 0, '@')
redis.call('HSET', KEYS[1], '@version', ARGV[3], '@build', ARGV[4], '@applied', ARGV[5], '@completeAt', ARGV[6], '@lacks', ARGV[7])
