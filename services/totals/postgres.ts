import type { Writer } from 'headrace';
import pg from 'pg';

interface Balance {
  account: string;
  payments: number;
  cents: number;
}

const TABLES = `
  create table if not exists history (id text primary key, account text, payments int, cents bigint);
  create table if not exists balances (account text primary key, payments int, cents bigint, id text)`;

/** A batch can come again. Its ids keep a row from being added twice, and an older balance from replacing a newer. */
const WRITE = `
  with batch as (
    select * from json_to_recordset($1) as batch (id text, account text, payments int, cents bigint)
  ), added as (
    insert into history select * from batch on conflict do nothing
  )
  insert into balances
    select distinct on (account) account, payments, cents, id from batch order by account, id desc
  on conflict (account) do update set payments = excluded.payments, cents = excluded.cents, id = excluded.id
    where excluded.id > balances.id`;

export function postgres(url: string): Writer<Balance> {
  const pool = new pg.Pool({ connectionString: url, allowExitOnIdle: true });
  // A connection that breaks while it is idle is replaced at the next write.
  pool.on('error', () => {});
  return {
    open: () => pool.query(TABLES),
    write: (batch) => pool.query(WRITE, [JSON.stringify(batch.map(({ id, value }) => ({ id, ...value })))]),
  };
}
