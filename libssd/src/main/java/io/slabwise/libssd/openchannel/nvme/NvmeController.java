package io.slabwise.libssd.openchannel.nvme;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.linux.Errno;
import io.slabwise.libssd.linux.LinuxLoop;
import io.slabwise.libssd.openchannel.ChunkGeometry;
import io.slabwise.libssd.openchannel.ChunkInfo;
import io.slabwise.libssd.openchannel.OpenChannelController;
import io.slabwise.libssd.openchannel.nvme.NvmeIoCommands.ChunkOperation;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.IntSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A real drive's commands. Each is a blocking ioctl, which the loop runs on another thread. */
final class NvmeController implements OpenChannelController {
  private static final Logger LOG = LoggerFactory.getLogger(NvmeController.class);

  /** The status of a read whose data is good, but needed much error correction. */
  private static final int STATUS_HIGH_ECC = 0x2D0;

  private final NvmePassthrough nvme;
  private final NvmeIoCommands commands;
  private final LbaLayout layout;
  private final AtomicLong failures = new AtomicLong();

  NvmeController(NvmePassthrough nvme, NvmeIoCommands commands, LbaLayout layout) {
    this.nvme = nvme;
    this.commands = commands;
    this.layout = layout;
  }

  @Override
  public String name() {
    return nvme.drive().name();
  }

  @Override
  public String description() {
    return commands.description();
  }

  @Override
  public ChunkGeometry geometry() {
    return layout.geometry();
  }

  @Override
  public List<ChunkInfo> chunkLog() {
    int chunks = geometry().chunks();
    int chunksPerCommand = geometry().maxTransferBytes() / ChunkLogParser.BYTES;
    List<ChunkInfo> log = new ArrayList<>(chunks);
    while (log.size() < chunks) {
      int result = readLog(log.size(), Math.min(chunksPerCommand, chunks - log.size()), log);
      if (result != 0) {
        throw new DeviceException(
            "cannot read the chunk log of %s (%s); look for the cause in the kernel's log"
                .formatted(name(), explain(result)));
      }
    }
    return log;
  }

  @Override
  public void describe(IoLoop loop, int chunk, Consumer<Optional<ChunkInfo>> done) {
    List<ChunkInfo> log = new ArrayList<>();
    run(loop, () -> readLog(chunk, 1, log), status -> done.accept(log.stream().findFirst()));
  }

  @Override
  public void read(
      IoLoop loop, int chunk, int offset, Memory to, int start, int bytes, Completion done) {
    run(loop, () -> send(ChunkOperation.READ, chunk, offset, bytes, to.address() + start), done);
  }

  @Override
  public void write(
      IoLoop loop, int chunk, int offset, Memory from, int start, int bytes, Completion done) {
    run(loop, () -> send(ChunkOperation.WRITE, chunk, offset, bytes, from.address() + start), done);
  }

  @Override
  public void reset(IoLoop loop, int chunk, Completion done) {
    run(loop, () -> send(ChunkOperation.RESET, chunk, 0, geometry().chunkBytes(), 0), done);
  }

  @Override
  public void flush(IoLoop loop, Completion done) {
    run(loop, nvme::flush, done);
  }

  @Override
  public void close() {
    nvme.drive().close();
  }

  private int send(ChunkOperation operation, int chunk, int offset, int bytes, long address) {
    return commands.send(operation, layout.lbaOf(chunk, offset), layout.sectorsIn(bytes), address);
  }

  private int readLog(int firstChunk, int chunks, List<ChunkInfo> to) {
    int bytes = chunks * ChunkLogParser.BYTES;
    try (Memory log = Memory.allocate(bytes)) {
      int result = nvme.readChunkLog(firstChunk * ChunkLogParser.BYTES, log, bytes);
      for (int start = 0; result == 0 && start < bytes; start += ChunkLogParser.BYTES) {
        to.add(ChunkLogParser.parse(log.buffer(), start, geometry()));
      }
      return result;
    }
  }

  private void run(IoLoop loop, IntSupplier command, Completion done) {
    // Users may pass a NativeLoop of their own, which wraps ours.
    NativeLoop threads = loop instanceof NativeLoop own ? own : LinuxLoop.of(loop);
    threads.offload(() -> statusOf(command.getAsInt()), done);
  }

  /** A drive that fails a command is still there if it can show its log. */
  private IoStatus statusOf(int result) {
    if (result == 0 || result == STATUS_HIGH_ECC) {
      return IoStatus.OK;
    }
    long count = failures.incrementAndGet();
    if (Long.bitCount(count) == 1) {
      LOG.warn("{} failed a command: {} ({} so far)", name(), explain(result), count);
    }
    return readLog(0, 1, new ArrayList<>()) == 0 ? IoStatus.FAILED : IoStatus.DEVICE_LOST;
  }

  private static String explain(int result) {
    return result < 0 ? Errno.describe(-result) : "NVMe status 0x%X".formatted(result);
  }
}
