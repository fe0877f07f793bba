package io.slabwise.libssd.linux;

import com.sun.jna.Native;
import com.sun.jna.Platform;
import io.slabwise.libssd.Memory;

/** Device control calls, through JNA. Files need none, so they never load it. */
public final class Ioctl {
  static {
    TemporaryFolders.chooseForNativeCode();
    if (System.getProperty("jna.tmpdir") == null) {
      // Even with its code installed, JNA would print a stack trace for the lack of a folder.
      System.setProperty("jna.nounpack", "true");
    }
    Native.register(Ioctl.class, Platform.C_LIBRARY_NAME);
  }

  private Ioctl() {}

  /** Returns the call's result, or minus errno. The argument is usually an address. */
  public static int call(int fd, long request, long argument) {
    int result = ioctl(fd, request, argument);
    return result < 0 ? -Native.getLastError() : result;
  }

  /** Returns the int that a request writes, or 0 if the device does not know the request. */
  public static int query(int fd, long request) {
    try (Memory answer = Memory.allocate(Integer.BYTES)) {
      return call(fd, request, answer.address()) < 0 ? 0 : answer.buffer().getInt(0);
    }
  }

  private static native int ioctl(int fd, long request, long argument);
}
