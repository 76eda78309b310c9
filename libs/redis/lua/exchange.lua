#!lua flags=allow-oom
-- Posts some tasks' reports and returns everyone's.
-- KEYS: the hash of reports
-- ARGV: a task and its report, for each; an empty report takes the task's down
-- Returns the reports.
for i = 1, #ARGV, 2 do
  if ARGV[i + 1] == '' then redis.call('HDEL', KEYS[1], ARGV[i]) else redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
end
return redis.call('HVALS', KEYS[1])
