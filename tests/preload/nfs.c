/* Preloaded by the tests, to make flock act as it does on NFS: as a lock on all of a file's bytes. An exclusive one then
 * needs a file that is open for writing, and any one stands in the way of fcntl's locks. With NO_LOCKS there are none. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>

int flock(int file, int operation) {
    struct flock lock = {.l_type = operation & LOCK_UN ? F_UNLCK : operation & LOCK_EX ? F_WRLCK : F_RDLCK};
    if (getenv("NO_LOCKS")) {
        errno = ENOSYS;
        return -1;
    }
    return fcntl(file, operation & LOCK_NB ? F_OFD_SETLK : F_OFD_SETLKW, &lock);
}
