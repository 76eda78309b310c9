#!lua flags=allow-oom
-- Lists indexed row ids in order, with the mark at that moment.
-- KEYS: the hash of rows and mark, the sorted index
-- ARGV: the id to start after, the id to stop before, the most ids
-- Returns { mark, ids }. Rows whose index has been lost are dropped, so that they are rebuilt.
if redis.call('EXISTS', KEYS[2]) == 0 then redis.call('UNLINK', KEYS[1]) end
return {
  redis.call('HMGET', KEYS[1], '@version', '@build', '@applied', '@completeAt'),
  redis.call('ZRANGEBYLEX', KEYS[2], '(' .. ARGV[1], '(' .. ARGV[2], 'LIMIT', 0, ARGV[3]),
}
