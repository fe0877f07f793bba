package io.slabwise.cli.serve;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.server.Server;
import io.slabwise.server.metrics.MetricsEndpoint;
import io.slabwise.server.settings.ServerSettings;
import io.slabwise.server.transport.ListeningSocket;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.Callable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** Runs the server until it is told to stop. */
@Command(
    name = "serve",
    description = "Serve memcached clients from flash.",
    footer = {
      "",
      "Each long option is also a variable: SLABWISE_MEMORY=4G stands for --memory 4G. The command"
          + " line wins over the environment, and the environment over --config."
    },
    modelTransformer = RefusedMemcachedFlags.class)
public final class ServeCommand implements Callable<Integer> {
  private static final Logger LOG = LoggerFactory.getLogger(ServeCommand.class);

  /** Only for --help and for errors. {@link #call} parses again, with the other sources. */
  @SuppressWarnings("unused")
  @Mixin
  private final ServeOptions commandLineOptions = new ServeOptions();

  @SuppressWarnings("NullAway.Init")
  @Spec
  private CommandSpec spec;

  @Override
  public Integer call() throws IOException {
    List<String> words = spec.commandLine().getParseResult().originalArgs();
    List<String> arguments = words.subList(words.indexOf(spec.name()) + 1, words.size());
    ServeOptions options = OptionSourceMerger.read(arguments, System.getenv());

    // Whatever can be refused is refused here, before a device is touched.
    Settings.Builder engineSettings = options.engineSettings();
    ServerSettings serverSettings = options.serverSettings();
    engineSettings.hostBytes(serverSettings.excessBytes(engineSettings.build()));
    var devices = new DeviceArguments(options.devices());
    options.exposureWarning().ifPresent(LOG::warn);
    var pidFile = new PidFile(options.pidFile);
    serverSettings.listen().forEach(ListenAddressResolver::requireFree);
    if (serverSettings.unixSocket() != null) {
      ListeningSocket.requireFree(serverSettings.unixSocket());
    }
    InetSocketAddress metricsAddress = options.metricsAddress();

    Thread.setDefaultUncaughtExceptionHandler(ServeCommand::crash);
    HeapShrinker.start();
    try (MetricsEndpoint metrics =
            metricsAddress == null ? null : new MetricsEndpoint(metricsAddress);
        pidFile;
        Engine engine = devices.openEngine(engineSettings.build())) {
      StopSignal.listen();
      try (Server server = Server.start(serverSettings, engine)) {
        pidFile.write();
        engine.describe().forEach(LOG::info);
        server.describe().forEach(LOG::info);
        if (metrics != null) {
          metrics.watch(server);
          LOG.info("Metrics at http://{}/metrics", ListenAddressResolver.format(metrics.address()));
        }
        LOG.info("Ready: {} on Java {}", spec.version()[0], Runtime.version().feature());
        StopSignal.await();
        LOG.info("Stopping");
        if (metrics != null) {
          metrics.unwatch();
        }
      }
    }
    LOG.info("Stopped cleanly");
    return ExitCode.OK;
  }

  /** Exits, since a server without one of its threads would hang clients, and a restart is warm. */
  private static void crash(Thread thread, Throwable bug) {
    try {
      LOG.error("Exiting, because thread {} failed", thread.getName(), bug);
    } finally {
      Runtime.getRuntime().halt(ExitCode.SOFTWARE);
    }
  }
}
