/** "tksm", which marks the file as ours. */
export const APPLICATION_ID = 0x746b736d;

/**
 * Step N takes a store from version N to N + 1, and `PRAGMA user_version` says where a store is.
 * A released step never changes: add another. Times are seconds since 1970.
 */
export const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE ca_keys (
    id INTEGER PRIMARY KEY,
    spki BLOB NOT NULL UNIQUE,
    subject BLOB NOT NULL,
    settings TEXT NOT NULL,  -- JSON: where the key is and how it signs; ca.yaml overrides it for the current key
    request BLOB,            -- the CSR of a subordinate
    chain BLOB               -- its certificate and those above it, in DER; NULL until one is installed
  ) STRICT;

  CREATE TABLE certificates (
    id INTEGER PRIMARY KEY,
    serial TEXT NOT NULL UNIQUE,  -- upper-case hex, whole bytes, no sign byte
    ca_key INTEGER NOT NULL REFERENCES ca_keys,
    subject TEXT NOT NULL,
    not_before INTEGER,
    not_after INTEGER NOT NULL,
    template TEXT,
    order_hash BLOB,              -- of the request, template and lifetime that it was issued for
    der BLOB                      -- NULL where an adopted CA no longer had the file
  ) STRICT;

  CREATE TABLE revocations (
    serial TEXT PRIMARY KEY,
    ca_key INTEGER NOT NULL REFERENCES ca_keys,
    revoked_at INTEGER NOT NULL,
    reason TEXT NOT NULL,  -- as RFC 5280 names it
    invalid_since INTEGER
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE compromised_keys (key TEXT PRIMARY KEY, serial TEXT NOT NULL) STRICT, WITHOUT ROWID;

  CREATE TABLE crls (
    sequence INTEGER PRIMARY KEY,  -- of its entry in the audit log
    number TEXT NOT NULL UNIQUE,
    ca_key INTEGER NOT NULL REFERENCES ca_keys,
    this_update INTEGER NOT NULL,
    next_update INTEGER NOT NULL
  ) STRICT;

  CREATE TABLE state (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT, WITHOUT ROWID;

  -- Files of the CA's directory that are still to be written.
  CREATE TABLE pending_files (name TEXT PRIMARY KEY, content BLOB NOT NULL) STRICT;

  -- Certificates of a run that has not finished writing its files. The next run writes them and does not sign again.
  CREATE TABLE undelivered (
    destination TEXT NOT NULL,
    name TEXT NOT NULL,
    certificate INTEGER NOT NULL REFERENCES certificates,
    PRIMARY KEY (destination, name)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE audit (
    sequence INTEGER PRIMARY KEY,
    time TEXT NOT NULL,
    operator TEXT NOT NULL,
    token TEXT NOT NULL,
    action TEXT NOT NULL,
    details TEXT NOT NULL,
    hash BLOB NOT NULL
  ) STRICT;
  `,
];
