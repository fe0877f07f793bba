package io.slabwise.cli.serve;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.HealthMonitor;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.server.Server;
import io.slabwise.server.metrics.MetricsEndpoint;
import io.slabwise.server.settings.ServerSettings;
import io.slabwise.server.transport.ListeningSocket;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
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
  private static final Duration HEALTH_CHECK_PERIOD = Duration.ofSeconds(1);

  /** Only for --help and for errors. {@link #call} parses again, with the other sources. */
  @SuppressWarnings("unused")
  @Mixin
  private final ServeOptions commandLineOptions = new ServeOptions();

  @SuppressWarnings("NullAway.Init")
  @Spec
  private CommandSpec spec;

  @Override
  public Integer call() throws IOException, InterruptedException {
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
    StopSignal.ignoreLogRotation();
    HeapShrinker.start();
    try (MetricsEndpoint metrics =
            metricsAddress == null ? null : new MetricsEndpoint(metricsAddress);
        pidFile;
        Engine engine = devices.openEngine(engineSettings.build())) {
      engine.health().addListener(() -> exitIfBroken(engine));
      exitIfBroken(engine);
      StopSignal.listen();
      try (Server server = Server.start(serverSettings, engine)) {
        pidFile.write();
        engine.describe().forEach(LOG::info);
        serveUntilStopped(server, metrics);
      } catch (VirtualMachineError e) {
        engine.health().fail(e);
      }
    }
    LOG.info("Stopped cleanly");
    return ExitCode.OK;
  }

  private void serveUntilStopped(Server server, @Nullable MetricsEndpoint metrics)
      throws InterruptedException {
    server.describe().forEach(LOG::info);
    if (metrics != null) {
      metrics.watch(server);
      LOG.info("Metrics at http://{}/metrics", ListenAddressResolver.format(metrics.address()));
    }
    LOG.info("Ready: {} on Java {}", spec.version()[0], Runtime.version().feature());
    while (!StopSignal.await(HEALTH_CHECK_PERIOD)) {
      server.checkHealth();
    }
    LOG.info("Stopping");
    if (metrics != null) {
      metrics.unwatch();
    }
  }

  /** The cause is in the log by now. Nothing is closed, so the next start sees a crash. */
  private static void exitIfBroken(Engine engine) {
    if (engine.health().level() == Health.BROKEN) {
      Runtime.getRuntime().halt(ExitCode.SOFTWARE);
    }
  }

  /** Exits, since a server without one of its threads would hang clients, and a restart is warm. */
  private static void crash(Thread thread, Throwable bug) {
    try {
      // There may be no engine yet, and so a monitor of its own words the failure.
      new HealthMonitor().fail(bug);
    } finally {
      Runtime.getRuntime().halt(ExitCode.SOFTWARE);
    }
  }
}
