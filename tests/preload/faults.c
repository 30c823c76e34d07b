/* Preloaded by the tests, to make the writes to one file go wrong.
 *
 * FAULTY_FILE   a part of its path
 * QUOTA         writes past this offset are cut short, and then fail; fallocate is unsupported
 * LOSE_FROM     writes that start past this offset claim to succeed
 * DIE_AT_WRITE  the process is killed halfway through that write, counted from 1
 * CUT_AT_WRITE  before that write, counted from the first change of the superblock, the file gets back its earlier
 *               superblock and length, as when another writer closes it
 * SHOW_READS    the size of each read is printed
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

static long setting(const char *name) {
    const char *text = getenv(name);
    return text ? atol(text) : LONG_MAX;
}

static int is_faulty(int file) {
    char link[64], path[PATH_MAX] = {0};
    const char *part = getenv("FAULTY_FILE");
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return part && readlink(link, path, sizeof path - 1) > 0 && strstr(path, part);
}

static void close_as_another_writer(int file) {
    static char first[96], now[96];
    static off_t length;
    static long writes;
    char link[64];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    int own = open(link, O_RDWR);
    if (syscall(SYS_pread64, own, length ? now : first, sizeof now, 0) == sizeof now) {
        if (!length) {
            length = lseek(own, 0, SEEK_END);
        } else if ((writes || memcmp(first, now, sizeof now)) && ++writes == setting("CUT_AT_WRITE")) {
            if (syscall(SYS_pwrite64, own, first, sizeof first, 0) < 0 || ftruncate(own, length)) abort();
        }
    }
    close(own);
}

ssize_t pwrite(int file, const void *bytes, size_t count, off_t offset) {
    static long writes;
    if (is_faulty(file)) {
        long room = setting("QUOTA") - offset;
        if (room <= 0) {
            errno = EDQUOT;
            return -1;
        }
        if (getenv("CUT_AT_WRITE")) close_as_another_writer(file);
        if (offset >= setting("LOSE_FROM")) return (ssize_t)count;
        if (++writes == setting("DIE_AT_WRITE")) {
            syscall(SYS_pwrite64, file, bytes, count / 2, offset);
            raise(SIGKILL);
        }
        if (count > (size_t)room) count = (size_t)room;
    }
    return syscall(SYS_pwrite64, file, bytes, count, offset);
}

ssize_t pwrite64(int file, const void *bytes, size_t count, off64_t offset) {
    return pwrite(file, bytes, count, offset);
}

ssize_t pwritev(int file, const struct iovec *parts, int count, off_t offset) {
    ssize_t total = 0;
    for (int k = 0; k < count; k++) {
        ssize_t written = pwrite(file, parts[k].iov_base, parts[k].iov_len, offset + total);
        if (written < 0) return total ? total : written;
        total += written;
        if ((size_t)written < parts[k].iov_len) break;
    }
    return total;
}

int fallocate(int file, int mode, off_t offset, off_t length) {
    (void)file, (void)mode, (void)offset, (void)length;
    errno = EINVAL;
    return -1;
}

ssize_t pread(int file, void *bytes, size_t count, off_t offset) {
    if (getenv("SHOW_READS") && is_faulty(file)) printf("read %zu\n", count);
    return syscall(SYS_pread64, file, bytes, count, offset);
}

ssize_t pread64(int file, void *bytes, size_t count, off64_t offset) {
    return pread(file, bytes, count, offset);
}
