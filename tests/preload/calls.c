/* Preloaded by the tests. Rank 1, or a lone process, prints the name of each of these MPI calls as it makes it. */
#include <mpi.h>
#include <stdio.h>

static void note(const char *name) {
    int rank, size;
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    PMPI_Comm_size(MPI_COMM_WORLD, &size);
    if (rank == 1 || size == 1) printf("call %s\n", name);
}

#define NOTED(name, parameters, arguments) \
    int MPI_##name parameters {            \
        note(#name);                       \
        return PMPI_##name arguments;      \
    }

#define BUFFERS const void *from, int sent, MPI_Datatype a, void *to, int received, MPI_Datatype b, MPI_Comm comm

/* MPI counts in 32 bits, so a list must travel in pieces long before it has that many words. */
int MPI_Send(const void *from, int count, MPI_Datatype kind, int to, int tag, MPI_Comm comm) {
    return count > 1 << 20 ? PMPI_Abort(comm, 3) : PMPI_Send(from, count, kind, to, tag, comm);
}

NOTED(Comm_dup, (MPI_Comm comm, MPI_Comm *copy), (comm, copy))
NOTED(Allreduce, (const void *from, void *to, int count, MPI_Datatype kind, MPI_Op op, MPI_Comm comm),
      (from, to, count, kind, op, comm))
NOTED(Iallreduce, (const void *from, void *to, int count, MPI_Datatype kind, MPI_Op op, MPI_Comm comm, MPI_Request *request),
      (from, to, count, kind, op, comm, request))
NOTED(Allgather, (BUFFERS), (from, sent, a, to, received, b, comm))
NOTED(Alltoall, (BUFFERS), (from, sent, a, to, received, b, comm))
NOTED(File_sync, (MPI_File file), (file))
NOTED(File_write_at_all, (MPI_File file, MPI_Offset at, const void *from, int count, MPI_Datatype kind, MPI_Status *status),
      (file, at, from, count, kind, status))
