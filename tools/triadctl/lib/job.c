// SPDX-License-Identifier: GPL-2.0
/*
 * Runs a command in the foreground, for triadctl run and trace.  Signals are passed on to
 * it, and the job lasts until the last process that it has started ends.
 */

#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/kernel.h>

#include "job.h"
#include "message.h"

/* As in the shell */
#define EXIT_CANNOT_RUN	126
#define EXIT_NOT_FOUND	127

/* These are blocked, and read from a signalfd. */
static const int taken_signals[] = { SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2 };

/* The command gets @orphan_signal, unless that is 0, if this process ends first. */
void job_start(struct job *job, char **command, int orphan_signal)
{
	sigset_t taken, before;
	unsigned int i;

	sigemptyset(&taken);
	for (i = 0; i < ARRAY_SIZE(taken_signals); i++)
		sigaddset(&taken, taken_signals[i]);
	signal(SIGCHLD, SIG_DFL); /* if it were ignored, the command's status would be lost */
	sigprocmask(SIG_BLOCK, &taken, &before);
	*job = (struct job) { .signal_fd = signalfd(-1, &taken, SFD_CLOEXEC) };
	if (job->signal_fd < 0 || prctl(PR_SET_CHILD_SUBREAPER, 1))
		die_errno("cannot wait for the command's processes");

	job->pid = fork();
	if (job->pid < 0)
		die_errno("cannot start %s", command[0]);
	if (job->pid)
		return;

	die_in_child();
	prctl(PR_SET_PDEATHSIG, orphan_signal);
	sigprocmask(SIG_SETMASK, &before, NULL);
	execvp(command[0], command);
	die(errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN, "cannot run %s: %s", command[0],
	    strerror(errno));
}

/*
 * The kernel sends a terminal's signals, such as Ctrl-C, to the command as well.  A hangup
 * is the exception: it goes to the leader of the session alone.
 */
static bool command_has_it_too(const struct signalfd_siginfo *received)
{
	return received->ssi_code == SI_KERNEL &&
	       !(received->ssi_signo == SIGHUP && getsid(0) == getpid());
}

/*
 * Returns whether to go on waiting.  While the command runs, signals are passed on to it.
 * Once it has ended, any signal but SIGCHLD stops the wait for its remaining processes.
 */
bool job_handle_signal(struct job *job)
{
	struct signalfd_siginfo received;
	int status;
	pid_t pid;

	if (read(job->signal_fd, &received, sizeof(received)) < 0)
		die_errno("cannot wait for signals");
	if (received.ssi_signo != SIGCHLD) {
		if (job->pid && !command_has_it_too(&received))
			kill(job->pid, received.ssi_signo);
		return job->pid;
	}

	while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
		if (pid != job->pid)
			continue;
		job->status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
		job->pid = 0;
	}
	return !pid; /* 0 while children remain, and -1 when there is none */
}
