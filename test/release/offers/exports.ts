// What the package exports: its commands and files, the values of each module, and its types as the compiler sees them.
import { globSync } from 'node:fs';
import { join } from 'node:path';
import {
  API,
  isIntersectionType,
  isLiteralType,
  isObjectType,
  isUnionType,
  ModuleKind,
  SignatureKind,
  SymbolFlags,
} from 'typescript/sync';
import { importFrom, readJson } from '../tree.ts';
import { needs } from './covers.ts';
import type { Offer } from './record.ts';

const compilerOptions = { module: ModuleKind.NodeNext, strict: true, allowImportingTsExtensions: true };

/** dist/ mirrors the sources, and may be stale. */
const sourceOf = (built: string): string => built.replace('./dist/', '').replace(/\.(d\.ts|js)$/, '.ts');

function callFacts(checker, type): string[] {
  return checker.getSignaturesOfType(type, SignatureKind.Call).flatMap((signature) => {
    const parameters = signature.getParameters().map((parameter, index) => ({
      name: `argument ${index + 1}`,
      optional: checker.isOptionalParameter(parameter.valueDeclaration.resolve()),
    }));
    const required = parameters.filter(({ optional }) => !optional);
    return [needs(required.map(({ name }) => name)), ...parameters.map(({ name }) => name)];
  });
}

function typeOffers(checker, subject: string, type): Offer[] {
  const variants = isUnionType(type) ? type.getTypes() : [type];
  const literals = variants.filter(isLiteralType).map((literal) => checker.typeToString(literal));
  const isRecord = variants.every((variant) => isObjectType(variant) || isIntersectionType(variant));
  const all = isRecord ? checker.getPropertiesOfType(type) : [];
  // Leaves out #private members, and those named by a symbol.
  const members = all.filter(({ name }) => !/^(__)?[#@]/.test(name));
  const required = members.filter(({ flags }) => !(flags & SymbolFlags.Optional)).map(({ name }) => name);
  return [
    // Callers build the options, so a new required key breaks them. In a result it is an addition.
    [subject, 'type', ...literals, ...(subject.endsWith('Options') ? [needs(required)] : [])],
    ...members.map(
      (member): Offer => [
        `${subject}.${member.name}`,
        'member',
        ...callFacts(checker, checker.getTypeOfSymbol(member)),
      ],
    ),
  ];
}

function declaredOffers(program, file: string, subpath: string): Offer[] {
  const { checker } = program.getProject();
  return checker.getExportsOfModule(checker.getSymbolOfSourceFile(file)).flatMap((exported): Offer[] => {
    const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    const subject = `${subpath} ${exported.name}`;
    if (checker.isUnknownSymbol(symbol)) return [];
    if (symbol.flags & SymbolFlags.Type) return typeOffers(checker, subject, checker.getDeclaredTypeOfSymbol(symbol));
    return [[subject, ...callFacts(checker, checker.getTypeOfSymbol(symbol))]];
  });
}

export async function exportOffers(tree: string): Promise<Offer[]> {
  const { name, bin, exports, files } = readJson(tree, 'package.json');
  const offers = Object.keys(bin).map((command): Offer => [`bin ${command}`, 'command']);
  const isShipped = (path: string): boolean => ['package.json', ...files].includes(path.split('/')[1]);
  const compiler = new API({ cwd: tree });
  try {
    const modules = Object.values(exports).flatMap(({ types }) => (types ? join(tree, sourceOf(types)) : []));
    const program = compiler.createProgram([...new Set(modules)], compilerOptions);
    for (const [key, target] of Object.entries(exports)) {
      const subpath = name + key.slice(1);
      if (!isShipped(target.default ?? target)) continue;
      if (typeof target === 'string') {
        const [folder] = target.slice(2).split('*');
        for (const file of globSync(target.replace('*', '**/*.*'), { cwd: tree })) {
          offers.push([subpath.replace('*', file.slice(folder.length)), 'file']);
        }
        continue;
      }
      const values = Object.keys(await importFrom(tree, sourceOf(target.default)));
      offers.push(...values.map((value): Offer => [`${subpath} ${value}`, 'value']));
      offers.push(...declaredOffers(program, join(tree, sourceOf(target.types)), subpath));
    }
  } finally {
    compiler.close();
  }
  return offers;
}
