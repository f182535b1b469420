// Every process loads these modules, so each imports its heavy code inside its action.

import type { Command } from 'commander';
import { register as access } from './access.ts';
import { register as alarms } from './alarms.ts';
import { register as automation } from './automation.ts';
import { register as backup } from './backup.ts';
import { register as central } from './central.ts';
import { register as certificates } from './certificates.ts';
import { register as clock } from './clock.ts';
import { register as webConsole } from './console.ts';
import { register as deploy } from './deploy.ts';
import { register as deployments } from './deployments.ts';
import { register as device } from './device.ts';
import { register as generations } from './generations.ts';
import { register as history } from './history.ts';
import { register as importing } from './import.ts';
import { register as joining } from './joining.ts';
import { register as maintenance } from './maintenance.ts';
import { register as manage } from './manage.ts';
import { register as serve } from './serve.ts';
import { register as simulate } from './simulate.ts';
import { register as sinks } from './sinks.ts';
import { register as sites } from './sites.ts';
import { register as status } from './status.ts';
import { register as tags } from './tags.ts';
import { register as trace } from './trace.ts';
import { register as ua } from './ua.ts';
import { register as up } from './up.ts';
import { register as validate } from './validate.ts';

/** In the order of `tagbridge --help`. */
export const commands: readonly ((program: Command) => void)[] = [
  // One line a command.
  up,
  central,
  serve,
  validate,
  importing,
  generations,
  status,
  sites,
  joining,
  maintenance,
  trace,
  clock,
  webConsole,
  tags,
  alarms,
  automation,
  history,
  sinks,
  access,
  certificates,
  backup,
  deploy,
  deployments,
  manage,
  ua,
  device,
  simulate,
];
