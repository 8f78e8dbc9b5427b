/* Preloaded into the command to play a file system that fills up, or that has no locks. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

ssize_t pwrite(int descriptor, const void* data, size_t size, off_t offset) {
  static long written = 0;
  const char* room = getenv("KELPIE_TEST_ROOM");
  if (room != NULL && written + (long)size > atol(room)) {
    size = atol(room) - written;
    errno = ENOSPC;
    if (size == 0) return -1;
  }
  written += (long)size;
  return syscall(SYS_pwrite64, descriptor, data, size, offset);
}

ssize_t pwrite64(int descriptor, const void* data, size_t size, off_t offset) {
  return pwrite(descriptor, data, size, offset);
}

int flock(int descriptor, int operation) {
  if (getenv("KELPIE_TEST_NO_LOCKS") == NULL) return (int)syscall(SYS_flock, descriptor, operation);
  errno = ENOLCK;
  return -1;
}
