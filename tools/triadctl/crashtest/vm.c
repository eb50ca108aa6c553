// SPDX-License-Identifier: GPL-2.0
/*
 * crashtest --vm.  On the host, triadctl has scripts/vm boot a guest, which loads the module
 * and runs the very same command line, --vm included.  So this file knows no other option.
 *
 * What the guest writes is lost when it ends, except in one "shared folder" that the host
 * makes in $TMPDIR.  The record of a failure stays there, and an output file passes through
 * it.  A variable names that folder in the guest, which is how triadctl knows where it runs.
 */

#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/message.h"
#include "lib/size.h"
#include "vm.h"

#define SHARED_VARIABLE		"TRIAD_VM_SHARED"
/* mkfs.xfs refuses less than 300 MiB. */
#define DEFAULT_FS_SIZE		(384 * MIB)
#define MAX_SIZE		(1024 * GIB)
/* From here up, an exit status is scripts/vm's own and not its command's. */
#define FIRST_LAUNCHER_STATUS	122

static const char *shared;
static volatile sig_atomic_t launcher_pid, interrupted;

static void copy_file(const char *from, const char *to, mode_t mode)
{
	int fd = open(to, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, mode);
	FILE *out = fd < 0 ? NULL : fdopen(fd, "w"), *in = out ? fopen(from, "re") : NULL;
	static char buffer[256 * KIB];
	size_t len;

	if (!in)
		die_errno("cannot copy %s to %s", from, to);
	while ((len = fread(buffer, 1, sizeof(buffer), in)) && fwrite(buffer, len, 1, out))
		;
	if (ferror(in) || ferror(out) || fclose(out))
		die_errno("cannot copy %s to %s", from, to);
	fclose(in);
}

/* Returns a path under which the file @path outlasts the guest. */
const char *vm_keep(const char *path)
{
	const char *name = strrchr(path, '/') ?: path, *kept;

	if (!shared)
		return path;
	/* Shorten scratch_keep()'s "triadctl.XXXXXX-record" to "record". */
	name = strchr(name, '-') ?: name;
	kept = format("%s/%s", shared, name + strspn(name, "/-"));
	copy_file(path, kept, 0600);
	return kept;
}

/* Returns where to write the output file that the user called @path, also before vm_enter(). */
const char *vm_output_path(const char *path)
{
	const char *folder = shared ?: getenv(SHARED_VARIABLE);

	return folder && path ? format("%s/output", folder) : path;
}

static const char *find_launcher(const char *program)
{
	/* Relative to PREFIX/bin, and to a checkout's build/tools */
	static const char *const places[] = { "../share/triad-nvm", "../.." };
	const char *folder = dirname(format("%s", program)), *path;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(places); i++) {
		path = format("%s/%s/scripts/vm", folder, places[i]);
		if (!access(path, X_OK))
			return path;
	}
	die(EXIT_FAILED,
	    "--vm needs %s/%s, which is installed with triadctl; install triad-nvm-tools again, or run make install",
	    folder, places[0]);
}

/* An ordinary user's PATH may lack mkfs. */
static char *guest_path(void)
{
	return format("%s:/usr/sbin:/sbin", getenv("PATH") ?: "/usr/bin:/bin");
}

/* scripts/vm names any other program that is missing. */
static void require_mkfs_xfs(void)
{
	char *folders = guest_path();

	while (folders)
		if (!access(format("%s/mkfs.xfs", strsep(&folders, ":")), X_OK))
			return;
	die(EXIT_FAILED, "mkfs.xfs is missing; run as root: apt-get install xfsprogs");
}

/* Print as shell words the strings in @path, each of which ends in a NUL, from the @first on. */
static void put_words(FILE *job, const char *path, unsigned int first)
{
	FILE *file = fopen(path, "re");
	char *word = NULL;
	unsigned int i;
	size_t size;

	if (!file)
		die_errno("cannot read %s", path);
	for (i = 0; getdelim(&word, &size, 0, file) > 0; i++)
		if (i >= first)
			fprintf(job, " %s", shell_quote(word));
	free(word);
	fclose(file);
}

/* Returns a file with the guest's script, which has the user's environment: ps would show argv. */
static FILE *write_job(const char *program)
{
	FILE *job = fdopen(memfd_create("job", MFD_CLOEXEC), "w+");

	if (!job)
		die_errno("cannot make the guest's script");
	fprintf(job, "insmod $TRIAD_KO || { dmesg | tail >&2; exit %d; }\n", FIRST_LAUNCHER_STATUS);
	fputs("exec env -i --", job);
	put_words(job, "/proc/self/environ", 0);
	fprintf(job, " PATH=%s %s=%s", shell_quote(guest_path()), SHARED_VARIABLE,
		shell_quote(shared));
	/* The reproducer starts with the name that the user called us by. */
	fprintf(job, " /bin/bash -pc 'exec -a \"$0\" \"$@\"' %s %s",
		shell_quote(program_invocation_name), shell_quote(program));
	put_words(job, "/proc/self/cmdline", 1);
	if (fputc('\n', job) == EOF || fseek(job, 0, SEEK_SET))
		die_errno("cannot write the guest's script");
	return job;
}

static const char *size_argument(u64 bytes)
{
	return format("%lluM", round_up(bytes, 2 * MIB) / MIB);
}

static _Noreturn void exec_launcher(const char *launcher, const struct vm_config *config, FILE *job)
{
	u64 size = config->testbed->size ?: DEFAULT_FS_SIZE;
	/*
	 * The region also holds MACs, counters and the tree.  RAM holds the page cache, images of
	 * the file system, and the record in the module and in a file.  Only what the guest touches
	 * costs the host anything.
	 */
	const char *const argv[] = {
		launcher, "--no-install", "--overlay", "--share", shared, "--volatile", "0",
		"--persistent", size_argument(size + size / 4 + 16 * MIB),
		"--memory", size_argument(GIB + 3 * size + 3 * config->max_record), NULL
	};

	die_in_child();
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	dup2(fileno(job), STDIN_FILENO);
	execv(launcher, (char *const *)argv);
	die_errno("cannot run %s", launcher);
}

/* The guest holds nothing that needs putting back, so it is simply stopped. */
static void stop_launcher(int signal)
{
	interrupted = signal;
	if (launcher_pid > 0)
		kill(launcher_pid, SIGTERM);
}

/* Returns the launcher's exit status, as a shell would. */
static int run_launcher(const char *launcher, const struct vm_config *config, FILE *job)
{
	static const int signals[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM };
	unsigned int i;
	int status;

	signal(SIGCHLD, SIG_DFL);
	launcher_pid = fork();
	if (launcher_pid < 0)
		die_errno("cannot start %s", launcher);
	if (!launcher_pid)
		exec_launcher(launcher, config, job);

	for (i = 0; i < ARRAY_SIZE(signals); i++)
		if (signal(signals[i], stop_launcher) == SIG_IGN)
			signal(signals[i], SIG_IGN);
	if (waitpid(launcher_pid, &status, 0) < 0)
		die_errno("cannot wait for %s", launcher);
	launcher_pid = 0;
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

/* The folder stays if it holds a record. */
static void remove_shared(void)
{
	unlink(vm_output_path(""));
	rmdir(shared);
}

static void make_shared(void)
{
	const char *folder = mkdtemp(format("%s/triadctl.XXXXXX", getenv("TMPDIR") ?: "/tmp"));

	shared = folder ? realpath(folder, NULL) : NULL;
	if (!shared)
		die_errno("cannot make a scratch folder (set TMPDIR)");
	atexit(remove_shared);
}

static _Noreturn void run_in_guest(const struct vm_config *config)
{
	const char *program = realpath("/proc/self/exe", NULL), *launcher;
	int status;

	if (config->testbed->keep)
		die(EXIT_USAGE, "give --vm or --keep, not both: the device ends with the guest");
	if (config->testbed->size > MAX_SIZE || config->max_record > MAX_SIZE)
		die(EXIT_USAGE, "with --vm, the file system and the record may have %s at most",
		    rough_size(MAX_SIZE));
	if (!program)
		die_errno("cannot find triadctl's own file");
	launcher = find_launcher(program);
	if (!strcmp(config->testbed->fs, "xfs"))
		require_mkfs_xfs();
	make_shared();

	status = run_launcher(launcher, config, write_job(program));
	if (config->output && exists(vm_output_path(config->output)))
		copy_file(vm_output_path(config->output), config->output, 0666);
	if (interrupted)
		die(128 + interrupted, "interrupted");
	if (status >= FIRST_LAUNCHER_STATUS)
		die(EXIT_FAILED, "the guest did not finish the test (status %d)", status);
	/* The guest has printed the result, so main() must not add one. */
	exit(status);
}

void vm_enter(const struct vm_config *config)
{
	if (!getenv(SHARED_VARIABLE))
		run_in_guest(config);
	shared = format("%s", getenv(SHARED_VARIABLE));
	unsetenv(SHARED_VARIABLE);
}
