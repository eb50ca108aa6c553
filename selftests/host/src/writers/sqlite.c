// SPDX-License-Identifier: GPL-2.0
/* The array in an SQLite table: each step replaces rows in a transaction. */

#include <err.h>
#include <sqlite3.h>
#include <string.h>

#include "writers.h"

static struct sqlite3 *db;

static void expect(int result, int wanted)
{
	if (result != wanted)
		errx(1, "sqlite: %s", sqlite3_errmsg(db));
}

static void execute(const char *sql)
{
	expect(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
}

static sqlite3_stmt *prepare(const char *sql)
{
	sqlite3_stmt *statement;

	expect(sqlite3_prepare_v2(db, sql, -1, &statement, NULL), SQLITE_OK);
	return statement;
}

static void db_open(const char *path, bool create)
{
	int flags = SQLITE_OPEN_READWRITE | (create ? SQLITE_OPEN_CREATE : 0);

	expect(sqlite3_open_v2(path, &db, flags, NULL), SQLITE_OK);
	/*
	 * The default mode commits by deleting the journal, which FULL does not
	 * make durable.  This one still frees and allocates blocks each time.
	 */
	execute("PRAGMA synchronous = FULL; PRAGMA journal_mode = TRUNCATE");
	if (create)
		execute("CREATE TABLE records (id INTEGER PRIMARY KEY, data BLOB)");
}

static void db_commit(const struct step *step)
{
	sqlite3_stmt *replace = prepare("REPLACE INTO records VALUES (?, ?)");
	const struct change *change;

	execute("BEGIN");
	for (change = step->change; change < step->change + step->count; change++) {
		expect(sqlite3_bind_int(replace, 1, change->index), SQLITE_OK);
		expect(sqlite3_bind_blob(replace, 2, change->data, RECORD_SIZE, NULL), SQLITE_OK);
		expect(sqlite3_step(replace), SQLITE_DONE);
		sqlite3_reset(replace);
	}
	sqlite3_finalize(replace);
	execute("COMMIT");
}

static void db_load(uint8_t *array)
{
	sqlite3_stmt *query = prepare("PRAGMA integrity_check");
	unsigned int index;
	int result;

	expect(sqlite3_step(query), SQLITE_ROW);
	if (strcmp((const char *)sqlite3_column_text(query, 0), "ok"))
		errx(1, "sqlite: %s", sqlite3_column_text(query, 0));
	sqlite3_finalize(query);

	query = prepare("SELECT id, data FROM records");
	while ((result = sqlite3_step(query)) == SQLITE_ROW) {
		index = sqlite3_column_int(query, 0);
		if (index >= RECORDS || sqlite3_column_bytes(query, 1) != RECORD_SIZE)
			errx(1, "sqlite: row %u was never written like this", index);
		memcpy(array + index * RECORD_SIZE, sqlite3_column_blob(query, 1), RECORD_SIZE);
	}
	expect(result, SQLITE_DONE);
	sqlite3_finalize(query);
}

static void db_close(void)
{
	expect(sqlite3_close(db), SQLITE_OK);
}

const struct store sqlite_store = {
	.name	= "sqlite",
	.atomic	= true,
	.open	= db_open,
	.commit	= db_commit,
	.load	= db_load,
	.close	= db_close,
};
