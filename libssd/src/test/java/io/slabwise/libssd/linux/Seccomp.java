package io.slabwise.libssd.linux;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;

/** Makes the kernel fail a system call, for as long as the calling thread lasts. */
final class Seccomp {
  static final int IO_URING_SETUP = 425;
  static final int IO_URING_ENTER = 426;

  private static final long SYS_PRCTL = Libc.ARM ? 167 : 157;
  private static final int PR_SET_SECCOMP = 22;
  private static final int PR_SET_NO_NEW_PRIVS = 38;
  private static final int SECCOMP_MODE_FILTER = 2;

  private Seccomp() {}

  static void fail(int call, int errno) {
    try (Memory memory = Memory.allocate(48)) {
      ByteBuffer program = memory.buffer();
      program.putLong(0, 4).putLong(8, memory.address() + 16);
      program.putLong(16, instruction(0x20, 0, 0)); // Load the call's number.
      program.putLong(24, instruction(0x15, 1, call)); // Skip one unless it is that call.
      program.putLong(32, instruction(0x06, 0, 0x00050000 | errno)); // Fail it.
      program.putLong(40, instruction(0x06, 0, 0x7FFF0000)); // Allow it.
      assumeTrue(
          prctl(PR_SET_NO_NEW_PRIVS, 1, 0)
              && prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, memory.address()),
          "this kernel has no seccomp filters");
    }
  }

  private static long instruction(int code, int skipIfFalse, long operand) {
    return code | skipIfFalse << 24 | operand << 32;
  }

  private static boolean prctl(int option, long first, long second) {
    return Libc.CALLS.syscall(SYS_PRCTL, option, first, second, 0, 0, 0) == 0;
  }
}
