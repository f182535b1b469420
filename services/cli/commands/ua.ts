import { type Command, Option } from 'commander';
import { collect } from '../manage/options.ts';
import { withHistoryFlags } from './history.ts';

const nodeHelp = 'a NodeId, such as ns=2;s=press/setpoint, nsu=URI;s=Name or i=2258';

export function register(program: Command): void {
  const ua = program
    .command('ua')
    .summary('an OPC UA client for any server')
    .description('An OPC UA client for any server. It never reconnects, and never repeats a write.')
    .helpCommand(false)
    .addHelpText('after', "\nExample:\n  tagbridge ua read -u opc.tcp://127.0.0.1:4840 -n 'ns=2;s=press/setpoint'");
  const command = (name: string, description: string): Command =>
    ua
      .command(name)
      .description(description)
      .option('-u, --url <url>', "the server's endpoint", 'opc.tcp://127.0.0.1:4840')
      .addOption(
        new Option('-S, --security <mode>', "the channel's security, with the server's strongest policy for it")
          .choices(['none', 'sign', 'encrypt'])
          .default('none'),
      )
      .option('-U, --username <name>', 'log in as this user (default: anonymous)')
      .addOption(new Option('-P, --password <password>', "the user's password").env('TAGBRIDGE_UA_PASSWORD'))
      .option('--user-certificate <file>', 'log in with this certificate instead')
      .option('--user-key <file>', 'its private key')
      .option('--pki <dir>', "this client's certificate and the servers it knows (default: ~/.config/tagbridge/ua)")
      .option('--trust-server', "accept a server's certificate that differs from last time")
      .option('--timeout <time>', 'how long to wait for each answer', '15s')
      .option('--json', 'print JSON');

  command('connect', 'open a session and describe the server').action(async (options) =>
    (await import('../ua/connect.ts')).connect(options),
  );
  command('browse', 'list the nodes below a node')
    .option('-n, --node <node>', `${nodeHelp} (default: Objects)`)
    .option('-d, --depth <levels>', 'how many levels to list', '1')
    .action(async (options) => (await import('../ua/browse.ts')).browse(options));
  command('read', 'read values once')
    .requiredOption('-n, --node <node>', `${nodeHelp}; may be repeated`, collect)
    .option('--attribute <name>', 'such as DataType or Description', 'Value')
    .option('--range <range>', 'only these elements of an array, such as 2 or 0:3')
    .option('--max-age <time>', 'accept a cached value up to this old', '0s')
    .action(async (options) => (await import('../ua/read.ts')).read(options));
  command('write', 'write one value, once')
    .argument('[value]', 'such as 12.5, true, or [1,2,3] for an array')
    .requiredOption('-n, --node <node>', nodeHelp, collect)
    .option('-v, --value <value>', 'the value, as a flag')
    .option('--type <type>', "a tag type, such as int16 (default: the node's own)")
    .option('--range <range>', 'only these elements of an array, such as 2 or 0:3')
    .action(async (value, options) => (await import('../ua/write.ts')).write(value, options));
  command('subscribe', 'print values as they change, until Ctrl-C')
    .requiredOption('-n, --node <node>', `${nodeHelp}; may be repeated`, collect)
    .option('-i, --interval <time>', 'the sampling and publishing interval', '250ms')
    .option('--range <range>', 'only these elements of an array, such as 2 or 0:3')
    .option('--duration <time>', 'stop after this long, such as 30s')
    .action(async (options) => (await import('../ua/subscribe.ts')).subscribe(options));
  withHistoryFlags(command('history', "read a node's past values or events"))
    .requiredOption('-n, --node <node>', `${nodeHelp}; may be repeated`, collect)
    .addOption(
      new Option('--at <time>', 'the value at this time instead; may be repeated')
        .argParser<string[]>(collect)
        .conflicts(['from', 'to', 'aggregate', 'bounds', 'events']),
    )
    .addOption(new Option('--events', "an object's events; i=2253 is the Server").conflicts(['aggregate', 'bounds']))
    .action(async (options) => (await import('../ua/history.ts')).history(options));
  command('alarms', 'list the current alarms, follow them, or acknowledge one')
    .option('-n, --node <node>', 'the area or device whose alarms to show (default: the Server)')
    .option('-f, --follow', 'print each event, until Ctrl-C')
    .option('--duration <time>', 'follow for this long, such as 30s')
    .option('--ack <node>', 'acknowledge the alarm with this ConditionId')
    .option('-m, --comment <text>', 'the comment for --ack')
    .action(async (options) => (await import('../ua/alarms.ts')).alarms(options));
}
