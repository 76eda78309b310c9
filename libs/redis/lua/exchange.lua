#!lua flags=allow-oom
-- Posts some tasks' reports and returns everyone's.
-- KEYS: the hash of reports
-- ARGV: a task and its report, for each
-- Returns the reports.
for i = 1, #ARGV, 2 do redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
return redis.call('HVALS', KEYS[1])
