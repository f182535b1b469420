// Preloaded into a process, this shifts its wall clock and leaves its monotonic clock. ../wrong-clock.ts has the file.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static const int64_t billion = 1000000000;
static const int64_t none = 0;
static const volatile int64_t *all = &none, *own = &none;
static int (*real)(clockid_t, struct timespec *);

__attribute__((constructor)) static void map_offsets(void) {
  const char *path = getenv("WRONG_CLOCK_FILE");
  int file = path ? open(path, O_RDONLY) : -1;
  if (file < 0) return;
  const int64_t *slots = mmap(NULL, 8 * (getpid() + 1), PROT_READ, MAP_SHARED, file, 0);
  if (slots == MAP_FAILED) abort();
  close(file);
  all = slots;
  own = slots + getpid();
}

int clock_gettime(clockid_t clock, struct timespec *now) {
  if (!real) real = dlsym(RTLD_NEXT, "clock_gettime");
  int failed = real(clock, now);
  if (failed || (clock != CLOCK_REALTIME && clock != CLOCK_REALTIME_COARSE)) return failed;
  int64_t ns = now->tv_sec * billion + now->tv_nsec + *all + *own;
  *now = (struct timespec){ns / billion, ns % billion};
  return 0;
}

int gettimeofday(struct timeval *restrict out, void *restrict zone) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  *out = (struct timeval){now.tv_sec, now.tv_nsec / 1000};
  return 0;
}

time_t time(time_t *out) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  if (out) *out = now.tv_sec;
  return now.tv_sec;
}
