import { readFileSync } from "node:fs";
import { REGION } from "../../emulator/index.ts";
import { capitalized, isEmpty, renamed } from "../parameters.ts";

function textOf(name, { text, path }) {
  if (text === undefined && !path) throw new Error(`The stand-in takes ${name} only as a StringAsset or a FileAsset.`);
  return text ?? new TextDecoder("utf-8", { fatal: true }).decode(readFileSync(path));
}

function zipOf({ assets }) {
  if (!assets) throw new Error("The stand-in takes a function's code only as an AssetArchive.");
  return { $zip: Object.fromEntries(Object.entries(assets).map(([name, asset]) => [name, textOf(name, asset)])) };
}

/** The inputs that both CreateFunction and UpdateFunctionConfiguration take. */
function configurationOf({ environment, ...others }) {
  return { ...capitalized(others), Environment: environment && renamed(environment, { variables: "Variables" }) };
}

export const resources = {
  "aws:lambda/function:Function": {
    replacedBy: ["name"],
    updatedBy: [
      "architectures",
      "code",
      "environment",
      "handler",
      "loggingConfig",
      "memorySize",
      "role",
      "runtime",
      "timeout",
    ],
    defaults: { memorySize: 128, timeout: 3 },
    nameInput: "name",
    async create({ aws }, { name, code, ...others }) {
      const { FunctionArn: arn, LastModified: lastModified } = await aws.lambda.CreateFunction({
        FunctionName: name,
        Code: { ZipFile: zipOf(code) },
        ...configurationOf(others),
      });
      const invokeArn = `arn:aws:apigateway:${REGION}:lambda:path/2015-03-31/functions/${arn}/invocations`;
      return { id: name, arn, invokeArn, lastModified };
    },
    async update({ aws }, { code, architectures, ...others }, state) {
      const FunctionName = state.name;
      if (!isEmpty(others)) await aws.lambda.UpdateFunctionConfiguration({ FunctionName, ...configurationOf(others) });
      if (code || architectures) {
        await aws.lambda.UpdateFunctionCode({ FunctionName, ZipFile: zipOf(state.code), Architectures: architectures });
      }
      return { lastModified: (await aws.lambda.GetFunctionConfiguration({ FunctionName })).LastModified };
    },
    remove: ({ aws }, { name }) => aws.lambda.DeleteFunction({ FunctionName: name }),
  },

  "aws:lambda/permission:Permission": {
    replacedBy: ["action", "function", "principal", "sourceAccount", "sourceArn", "statementId"],
    nameInput: "statementId",
    async create({ aws }, inputs) {
      await aws.lambda.AddPermission(capitalized(renamed(inputs, { function: "functionName" })));
      return { id: inputs.statementId };
    },
    remove: ({ aws }, state) => aws.lambda.RemovePermission({ FunctionName: state.function, StatementId: state.id }),
  },
};

export const list = async (aws) => (await aws.lambda.ListFunctions()).Functions.map(({ FunctionName }) => FunctionName);
