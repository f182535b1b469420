// `slow FILE COMMAND...` becomes COMMAND. Each sync of it and of its children first waits the milliseconds that FILE
// holds at that moment. The kernel hands over only those calls, so no other gets slower. ../slow-syncs.ts has the file.
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <pthread.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static int delay_file, listener;

static int must(int result, const char *what) {
  if (result < 0) err(1, "%s", what);
  return result;
}

static int catch_syncs(void) {
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_fsync, 2, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_fdatasync, 1, 0),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF),
  };
  struct sock_fprog program = {sizeof rules / sizeof *rules, rules};
  must(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), "prctl");
  return must(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER, &program), "seccomp");
}

static void *let_go_late(void *call) {
  uint32_t ms = 0;
  must(pread(delay_file, &ms, sizeof ms, 0), "read the delay");
  poll(NULL, 0, ms);
  struct seccomp_notif_resp answer = {.id = (uintptr_t)call, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
  // This fails if the caller was killed meanwhile.
  ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &answer);
  return NULL;
}

/** Until the command ends. Each sync has a thread, so that none waits for another. */
static void serve(int command) {
  struct pollfd watched[] = {{command, POLLIN}, {listener, POLLIN}};
  while (poll(watched, 2, -1) < 0 || watched[0].revents == 0) {
    struct seccomp_notif call = {0};
    pthread_t thread;
    if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call) < 0) continue;
    if (pthread_create(&thread, NULL, let_go_late, (void *)(uintptr_t)call.id) != 0) abort();
    pthread_detach(thread);
  }
}

int main(int count, char **args) {
  if (count < 3) errx(2, "needs a file and a command");
  delay_file = must(open(args[1], O_RDONLY | O_CLOEXEC), args[1]);
  int command = must(syscall(SYS_pidfd_open, getpid(), 0), "pidfd_open");
  listener = catch_syncs();
  // Forked twice, the server is no child of the command. Nor does it hold the command's pipes open.
  if (must(fork(), "fork") == 0) {
    if (must(fork(), "fork") == 0) {
      for (int stream = 0; stream < 3; stream++) close(stream);
      serve(command);
    }
    _exit(0);
  }
  wait(NULL);
  execvp(args[2], args + 2);
  err(127, "%s", args[2]);
}
