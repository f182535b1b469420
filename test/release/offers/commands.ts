// The command line, from commander's tree.
import type { Argument, Command, Option } from 'commander';
import { needs } from './covers.ts';
import type { Offer } from './record.ts';

function valuesOf({ argChoices, variadic, defaultValue }: Argument | Option): string[] {
  const hasDefault = defaultValue !== undefined && typeof defaultValue !== 'object';
  return [
    ...(argChoices?.map((choice) => JSON.stringify(choice)) ?? ['string']),
    ...(variadic ? ['several'] : []),
    ...(hasDefault ? [`default ${JSON.stringify(defaultValue)}`] : []),
  ];
}

function factsOf(option: Option): string[] {
  return [
    ...(option.required ? [] : ['without a value']),
    ...(option.required || option.optional ? valuesOf(option) : []),
    ...(option.short ? [`short ${option.short}`] : []),
    ...(option.envVar ? [`variable ${option.envVar}`] : []),
  ];
}

export function commandOffers(command: Command, path = command.name()): Offer[] {
  const { options, registeredArguments, commands, _defaultCommandName: byDefault } = command;
  const required = [
    ...registeredArguments.flatMap((argument, index) => (argument.required ? `argument ${index + 1}` : [])),
    ...options.flatMap((option) => (option.mandatory && option.defaultValue === undefined ? option.long : [])),
  ];
  return [
    [path, needs(required), ...(byDefault ? [`runs ${byDefault} by default`] : [])],
    // By position: the name of an argument is only help.
    ...registeredArguments.map((argument, index): Offer => [`${path} argument ${index + 1}`, ...valuesOf(argument)]),
    ...options.map((option): Offer => [`${path} ${option.long ?? option.short}`, ...factsOf(option)]),
    // An alias counts as a command, so a command may be renamed if its old name stays as one.
    ...commands.flatMap((inner) =>
      [inner.name(), ...inner.aliases()].flatMap((name) => commandOffers(inner, `${path} ${name}`)),
    ),
  ];
}
